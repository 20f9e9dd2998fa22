"""A batch of networks: the gains of every link, with a leading axis over drops."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fd_gym.arrays import Array, Floats
from fd_gym.errors import InputError
from fd_gym.radio.cells import GAIN_KEYS, MAX_GAINS, Cells
from fd_gym.radio.scenario import BaseScenario

NETWORK_KEYS = (*GAIN_KEYS, "station_gain_db")
RADIO_KEYS = ("ul_radio", "dl_radio")  # `network_gains` adds these, and ``gains=`` ignores them.


@dataclass(frozen=True, eq=False)
class NetworkCells(Cells):
    """D drops of B cells, each with I UL and J DL users.

    An *absent* user only pads a cell that has fewer users, and all of its gains are −inf.

    Attributes:
        ul_gain_db: (D, B, I, B) gains, by drop, cell, UL user and base station.
        dl_gain_db: (D, B, J, B) gains, by drop, cell, DL user and base station.
        cross_gain_db: (D, B, I, B, J) gains from each UL user to each DL user.
        station_gain_db: (D, B, B) gains from one base station to another; −inf on the diagonal.
        position_m: (D, B, I + J, 2) positions of drawn users.
        deployment: The deployment that the gains were drawn in, if any.
        sectors: The number of cells at each site of that deployment.
    """

    station_gain_db: Floats = field(kw_only=True)
    deployment: str | None = None
    sectors: int | None = None

    @property
    def n_cells(self) -> int:
        """The number of cells in a network."""
        return self.ul_gain_db.shape[1]

    @property
    def n_ul(self) -> int:
        return self.ul_gain_db.shape[2]

    @property
    def n_dl(self) -> int:
        return self.dl_gain_db.shape[2]

    @property
    def own_gain_db(self) -> Floats:
        """(D, B, I + J) gains between each user and its own base station."""
        sides = [np.einsum("dbub->dbu", side) for side in (self.ul_gain_db, self.dl_gain_db)]
        return np.ascontiguousarray(np.dstack(sides))

    @property
    def present(self) -> Array:
        """(D, B, I + J), False for the absent users."""
        return self.own_gain_db > -np.inf

    def kept_settings(self) -> dict[str, Any]:
        if self.deployment is None:
            return {}
        return {"deployment": self.deployment, "sectors": self.sectors}

    def check_users(self, scenario: BaseScenario) -> None:
        super().check_users(scenario)
        if self.n_cells != (wanted := cell_count(scenario)):
            raise InputError(
                f"the gains are for {self.n_cells} cells but the scenario has {wanted}; "
                f"set n_cells={self.n_cells}"
            )

    def gains(self) -> dict[str, Floats]:
        return {key: getattr(self, key) for key in NETWORK_KEYS}

    def site_gain_db(self) -> Floats:
        """Give each user's gains with all base stations, starting from its own.

        Returns:
            (D, B, I + J, B) gains in dB. Column k of cell b is base station b + k, modulo B.

        Example:
            >>> cells = fd_gym.draw_cells(fd_gym.NetworkScenario(n_cells=3, n_ul=1, n_dl=1))
            >>> np.array_equal(cells.site_gain_db()[..., 0], cells.own_gain_db)
            True
        """
        gain_db = np.concatenate([self.ul_gain_db, self.dl_gain_db], axis=2)
        for cell in range(1, self.n_cells):
            gain_db[:, cell] = np.roll(gain_db[:, cell], -cell, axis=2)
        return gain_db

    def with_co_site_gain(self, sectors: int, gain_db: float) -> "NetworkCells":
        """Replace the gains between base stations at the same site.

        Args:
            sectors: The number of cells at each site. They are consecutive.
            gain_db: The gain between two of them, in dB.

        Returns:
            New cells, whose other gains are unchanged.

        Example:
            >>> cells = fd_gym.draw_cells(fd_gym.NetworkScenario(n_cells=3, n_ul=1, n_dl=1))
            >>> cells.with_co_site_gain(3, -100).station_gain_db[0, 0].tolist()
            [-inf, -100.0, -100.0]
        """
        site = np.arange(self.n_cells) // sectors
        co_sited = (site[:, None] == site) & ~np.eye(self.n_cells, dtype=bool)
        return replace(self, station_gain_db=np.where(co_sited, gain_db, self.station_gain_db))

    def warn_of_weak_users(self, ul_least_db: float, dl_least_db: float) -> None:
        """Warn if the gain between some users and their base station is too low to serve them.

        Args:
            ul_least_db: The minimum gain at which a UL user can be served, in dB.
            dl_least_db: The minimum gain at which a DL user can be served, in dB.

        Example:
            >>> cells = fd_gym.draw_cells(fd_gym.NetworkScenario(n_cells=3, n_ul=1, n_dl=1))
            >>> cells.warn_of_weak_users(-300, -300)
        """
        least_db = np.repeat([ul_least_db, dl_least_db], [self.n_ul, self.n_dl])
        if count := np.count_nonzero(self.present & (self.own_gain_db < least_db)):
            warnings.warn(
                f"{count:,} of the {self.present.sum():,} users are too weak ever to be served, "
                f"with under {ul_least_db:.0f} dB to their base station in UL or "
                f"{dl_least_db:.0f} dB in DL; their packets wait for ever and count in every "
                "metric, so to leave them out, set such gains to -inf",
                stacklevel=2,
            )


def cell_count(scenario: BaseScenario) -> int:
    """The number of cells. Only a network's scenario has a setting for it."""
    return getattr(scenario, "n_cells", 1)


def check_network_size(drops: int, n_cells: int, n_ul: int, n_dl: int, channels: int = 0) -> None:
    """Refuse networks that are too large to hold at once, or to play on these channels."""
    if drops * n_cells * (n_dl + 1) * (n_cells * (n_ul + 1) + channels) > MAX_GAINS:
        raise InputError(
            f"{drops:,} drops of {n_cells} cells with {n_ul} + {n_dl} users are more than the "
            f"limit of {MAX_GAINS:,} gains at once; use fewer drops"
        )
