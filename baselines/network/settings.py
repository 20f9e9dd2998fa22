"""The settings of the network's policies, and who uses each."""

from dataclasses import dataclass
from typing import NamedTuple

from fd_gym.settings import Settings, setting


class PowerControl(NamedTuple):
    """A user is capped ``compensation`` dB under the limit for each dB of loss under the edge's."""

    ul_compensation: float
    dl_compensation: float
    ul_edge_loss_db: float
    dl_edge_loss_db: float


# The lowest mean bit delay at the default scenario, on seed 1. The manual's page on them says how.
TUNED = {
    "fractional-power": PowerControl(0.51, 0.72, 96.0, 100.0),
    "dynamic-tdd": PowerControl(0.62, 0.68, 96.0, 102.0),
    "static-tdd": PowerControl(0.47, 0.37, 88.0, 105.0),
}
_CAPPED = (*TUNED, "proportional-fair")  # The last has the caps of fractional-power.
_WHO, _UNSET = ", ".join(_CAPPED), "tuned for each if unset"


@dataclass(frozen=True, kw_only=True)
class NetworkSettings(Settings):
    ul_compensation: float | None = setting(
        None, f"{_WHO}: share of a UL user's path loss that its power makes up; {_UNSET}", 0, 1
    )
    dl_compensation: float | None = setting(None, "The same for a DL user", 0, 1)
    ul_edge_loss_db: float | None = setting(
        None, f"{_WHO}: path loss from which a UL user has full power; {_UNSET}", 0, 300
    )
    dl_edge_loss_db: float | None = setting(None, "The same for a DL user", 0, 300)
    blind_exponent: float = setting(0.0, "blind: weight = queue^this", 0, 10)
    network_pf_window_slots: float = setting(
        300.0, "proportional-fair: averaging window in a network", 1, 10**6
    )
    wmmse_exponent: float = setting(0.7, "wmmse: weight = queue^this", 0, 10)
    central_exponent: float = setting(0.55, "central: weight = queue^this", 0, 10)
    itlinq_exponent: float = setting(0.25, "itlinq: weight = queue^this", 0, 10)
    itlinq_margin_db: float = setting(10.0, "itlinq: M in the condition INR < M SNR^eta", -200, 200)
    itlinq_snr_exponent: float = setting(0.5, "itlinq: eta in that condition", 0, 2)
    fplinq_exponent: float = setting(0.55, "fplinq: weight = queue^this", 0, 10)

    def power_control(self, policy: str) -> PowerControl:
        given = {name: getattr(self, name) for name in PowerControl._fields}
        return TUNED[policy]._replace(**{k: v for k, v in given.items() if v is not None})


USED_BY = {
    **dict.fromkeys(PowerControl._fields, _CAPPED),
    "blind_exponent": ("blind",),
    "wmmse_exponent": ("wmmse",),
    "central_exponent": ("central",),
    **dict.fromkeys(("itlinq_exponent", "itlinq_margin_db", "itlinq_snr_exponent"), ("itlinq",)),
    "fplinq_exponent": ("fplinq",),
    "network_pf_window_slots": ("proportional-fair",),
    "queue_exponent": tuple(TUNED),
}
