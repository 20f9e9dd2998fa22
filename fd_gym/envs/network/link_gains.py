"""The matrix that a central controller sees. A link is one user's, to or from its station."""

import numpy as np
from gymnasium.spaces import Box

from fd_gym.arrays import Array, Floats
from fd_gym.radio.network.cells import NetworkCells

LOWEST_DB, HIGHEST_DB = -300.0, 30.0  # No coupling is shown as the lowest.


def link_gain_space(receiving: int, sending: int) -> Box:
    return Box(LOWEST_DB, HIGHEST_DB, (receiving, sending), np.float32)


class LinkGains:
    """The gains from each link's transmitter to each link's receiver, through D episodes."""

    def __init__(self, cells: NetworkCells, si_db: float) -> None:
        self._ul, self._dl = ul, dl = slice(cells.n_ul), slice(cells.n_ul, None)
        stations_db = np.where(np.eye(cells.n_cells), si_db, cells.station_gain_db)
        # A link of cell b receives, and one of cell c sends. i is a UL user and j a DL user.
        gain_db = np.empty((len(cells), *[cells.n_cells, cells.n_ul + cells.n_dl] * 2), np.float32)
        gain_db[:, :, ul, :, ul] = np.einsum("dcib->dbci", _shown(cells.ul_gain_db))[:, :, None]
        gain_db[:, :, ul, :, dl] = np.einsum("dcb->dbc", _shown(stations_db))[:, :, None, :, None]
        gain_db[:, :, dl, :, ul] = np.einsum("dcibj->dbjci", _shown(cells.cross_gain_db))
        gain_db[:, :, dl, :, dl] = _shown(cells.dl_gain_db)[..., None]
        self._gain_db = gain_db

    def with_serving(self, serving_db: Floats) -> Array:
        """(D, B N, B N), with these (D, B, N) gains between the users and their own stations.

        A cell's UL links share their receiver, and its DL links their transmitter, so a serving
        gain stands off the diagonal too.
        """
        drops, cells, users = serving_db.shape
        ul, dl, shown = self._ul, self._dl, _shown(serving_db)
        inside_cells = np.einsum("dbrbt->dbrt", self._gain_db)
        inside_cells[:, :, ul, ul] = shown[:, :, None, ul]
        inside_cells[:, :, dl, dl] = shown[:, :, dl, None]
        return self._gain_db.reshape(drops, cells * users, cells * users)


def _shown(gain_db: Floats) -> Floats:
    return np.clip(gain_db, LOWEST_DB, HIGHEST_DB)
