"""The settings of FDCell-v0."""

from dataclasses import dataclass
from typing import ClassVar

from fd_gym.errors import InputError
from fd_gym.radio.scenario import CellScenario
from fd_gym.settings import setting


@dataclass(frozen=True, kw_only=True)
class Scenario(CellScenario):
    """The cell of FDCell-v0."""

    env_id: ClassVar[str] = "FDCell-v0"

    weights: str = setting(
        "path_loss",
        "Weigh each user by the inverse of its gain, or all alike",
        choices=("path_loss", "sum_rate"),
    )
    duplex: str = setting(
        "full", "Under hybrid, a pair takes turns where that earns more", choices=("full", "hybrid")
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.n_channels < self.size:
            raise InputError(
                f"n_channels={self.n_channels} is too few for n_ul={self.n_ul} and "
                f"n_dl={self.n_dl}; set it to {self.size} or more, or leave it out"
            )
