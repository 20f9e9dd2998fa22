"""The settings of FDFullBuffer-v0."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from fd_gym.envs.network.scenario import NetworkScenario
from fd_gym.errors import InputError
from fd_gym.radio.network.scenario import GridScenario
from fd_gym.radio.scenario import MAX_USERS, CellPropagation
from fd_gym.settings import documented, setting, with_default


@documented
@dataclass(frozen=True, kw_only=True)
class FullBufferScenario(GridScenario):
    """The settings of FDFullBuffer-v0. The numbers of users are those of each cell.

    Raises:
        InputError: If a setting is unknown or out of range, or if both directions have no users.

    Example:
        >>> scenario = fd_gym.FullBufferScenario(n_ul=0, n_dl=10, weights="sum_rate")
        >>> scenario.n_channels
        4
    """

    env_id: ClassVar[str] = "FDFullBuffer-v0"

    n_ul: int = setting(4, "Number of uplink users in a cell", 0, MAX_USERS)
    n_dl: int = setting(4, "Number of downlink users in a cell", 0, MAX_USERS)
    n_channels: int = setting(4, "Number of channels", 1, MAX_USERS)
    propagation: CellPropagation = with_default(NetworkScenario, "propagation", "umi")
    n_slots: int = with_default(NetworkScenario, "n_slots", 200)
    weights: Literal["proportional_fair", "sum_rate", "path_loss"] = setting(
        "proportional_fair",
        "Users' weights in the objective: the inverse of their mean SE so far, all equal, or the "
        "inverse of their gains",
    )
    fading: Literal["per-channel", "flat", "none"] = setting(
        "per-channel", "Rayleigh fading: independent on each channel, the same on all, or none"
    )
    fading_correlation: float = with_default(NetworkScenario, "fading_correlation", 0.9)
    max_sinr_db: float | None = setting(
        None, "SINR above which the rate does not rise, in dB; no cap if unset", -200, 200
    )
    averaging_weight: float = with_default(NetworkScenario, "averaging_weight", 0.2)

    # The paper's cell has these as settings. Here they are constants, which shared code reads.
    ul_min_sinr_db: ClassVar[float] = -math.inf  # type: ignore[misc]
    dl_min_sinr_db: ClassVar[float] = -math.inf  # type: ignore[misc]
    power: ClassVar[Literal["exact"]] = "exact"  # type: ignore[misc]
    rate: ClassVar[Literal["shannon"]] = "shannon"  # type: ignore[misc]
    cross_error_db: ClassVar[float] = 0.0  # type: ignore[misc]
    cross_margin_db: ClassVar[float] = 0.0  # type: ignore[misc]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.n_ul == self.n_dl == 0:
            raise InputError("n_ul and n_dl are both 0; set at least one above 0")

    @property
    def max_sinr(self) -> float:
        """``max_sinr_db`` as a ratio, which is infinite if there is no cap."""
        return math.inf if self.max_sinr_db is None else 10 ** (self.max_sinr_db / 10)

    def ignored(self) -> dict[str, str]:
        """The settings that the others leave without effect, and why."""
        unused = {"fading_correlation": "with fading=none"} if self.fading == "none" else {}
        return super().ignored() | unused

    def as_keywords(self) -> dict[str, Any]:
        """The keywords that make these settings again."""
        return super().as_keywords() | {"n_channels": self.n_channels}

    def least_gains_db(self) -> tuple[float, float]:
        """The least mean gains at which a user can be served. There are no SINR targets."""
        return -math.inf, -math.inf
