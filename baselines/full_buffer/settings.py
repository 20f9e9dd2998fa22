"""The settings of FDFullBuffer-v0's baselines, their tuned values, and which baselines use each."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from fd_baselines.network.settings import NetworkSettings, tuned_setting
from fd_gym.settings import setting


class Forecast(NamedTuple):
    """A link expects these shares of the latest interference and of its running average."""

    latest_share: float
    mean_share: float


class Pricing(NamedTuple):
    """A `Forecast`, and the price of a power p: scale × mean weight × log₂(1 + p × harm).

    The harm is ``harm_floor`` + ``harm_scale`` × x^``harm_exponent``. With tones, x is the echo
    over the cell's mean weight. Without them it is the interference that the link expects.
    """

    latest_share: float
    mean_share: float
    price_scale: float
    held_discount: float  # Multiplies the scale on the channel that the user had in the last slot.
    dl_price_factor: float  # Multiplies the scale for DL users.
    harm_floor: float
    harm_scale: float
    harm_exponent: float


# For each objective at the default scenario, by `fd_scripts.studies.full_buffer.tuning`.
TUNED: dict[str, dict[str, Any]] = {
    "proportional_fair": {
        "auction": Forecast(0.12, 0.0036),
        "hd": Forecast(0.22, 0.18),
        "local-greedy": Forecast(0.16, 0.14),
        "wmmse": Forecast(0.43, 0.76),
        "priced": Pricing(0.4, 0.0041, 3.9, 0.53, 1.3, 30.0, 0.18, 0.54),
        "priced-tones": Pricing(0.61, 0.031, 5.1, 0.73, 1.0, 0.14, 0.44, 0.85),
    },
    "sum_rate": {
        "auction": Forecast(0.6, 0.082),
        "hd": Forecast(0.24, 0.074),
        "local-greedy": Forecast(0.12, 0.15),
        "wmmse": Forecast(0.87, 0.72),
        "priced": Pricing(1.4, 0.014, 3.2, 0.52, 1.3, 27.0, 0.19, 0.55),
        "priced-tones": Pricing(0.78, 0.047, 5.6, 0.78, 1.1, 0.15, 0.43, 0.87),
    },
    "path_loss": {
        "auction": Forecast(0.00029, 0.00037),
        "hd": Forecast(0.24, 0.2),
        "local-greedy": Forecast(0.00083, 0.00016),
        "wmmse": Forecast(3.2, 0.18),
        "priced": Pricing(0.84, 0.026, 2.4, 0.57, 1.2, 120.0, 1.4, 0.56),
        "priced-tones": Pricing(0.5, 0.03, 5.5, 0.95, 1.0, 0.16, 0.49, 0.85),
    },
}
_FORECASTING, _PRICED = tuple(TUNED["sum_rate"]), ("priced", "priced-tones")
_CENTRAL = ("central", "central-delayed", "central-tdd")


@dataclass(frozen=True, kw_only=True)
class FullBufferSettings(NetworkSettings):
    latest_share: float | None = tuned_setting(
        _FORECASTING, "share of the latest interference that a link expects with full buffers", 100
    )
    mean_share: float | None = tuned_setting(
        _FORECASTING, "share of the average interference that a link expects with full buffers", 100
    )
    dl_price_factor: float | None = tuned_setting(
        _PRICED, "factor of a DL user's price with full buffers", 100
    )
    harm_floor: float | None = tuned_setting(
        _PRICED, "least interference that a link expects to cause with full buffers", 10**9
    )
    harm_scale: float | None = tuned_setting(
        _PRICED, "factor on the measured part of that interference", 10**9
    )
    harm_exponent: float | None = tuned_setting(
        _PRICED, "exponent of the measured part of that interference", 2
    )
    tdd_ul_share: float | None = setting(
        None,
        "hd with full buffers: share of the slots for the uplink; n_ul / (n_ul + n_dl) if unset",
        0,
        1,
    )
    move_rounds: int = setting(
        2, f"{', '.join(_CENTRAL)} with full buffers: how often each link may move", 0, 100
    )

    def for_full_buffers(self, policy: str, weights: str) -> Any:
        """The policy's `Forecast` or `Pricing` under this objective."""
        return self._override(TUNED[weights][policy])


USED_BY = {
    **dict.fromkeys(Pricing._fields, _PRICED),
    **dict.fromkeys(Forecast._fields, _FORECASTING),
    "epsilon": ("auction",),
    "tdd_ul_share": ("hd",),
    "move_rounds": _CENTRAL,
}
