"""The pair table: the benefit c_ij of every pair at its best powers."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from fd_gym.arrays import Floats, Ints
from fd_gym.kernels.elementary import to_db
from fd_gym.kernels.jit import inline, kernel
from fd_gym.kernels.link import Pair
from fd_gym.kernels.power import Options, alone, best_use, corners_suffice
from fd_gym.radio.allocation import Allocation, check_pairing
from fd_gym.radio.cells import Cells
from fd_gym.radio.knowledge import known_cells
from fd_gym.radio.scenario import CellScenario
from fd_gym.radio.slots import DL, UL, Slots, cross_db, cross_inr, fill_slots

_BATCH = 128  # Pairs that are solved in one loop.

# glibc keeps freed memory only up to twice the largest block it has seen. Without this one, which
# is never touched, every batch of tables would be handed back and faulted in again.
np.empty(2**23, np.uint8)


class WeightedTable:
    """A pair table for any weights and any `Options`.

    It is made from the true cells, but shows and plans with what the station knows of them.
    Only a score reads the truth.
    """

    def __init__(
        self, scenario: CellScenario, cells: Cells, weights: str | Floats, options: Options
    ) -> None:
        cells.check_users(scenario)
        self.scenario = scenario
        self.cells = known_cells(scenario, cells)
        self.slots = fill_slots(scenario, self.cells, weights)
        self.options = options
        self._truth = cells
        self._fill()

    def _fill(self) -> None:
        """Empty slots are all alike, so ``distinct`` has at most one on each side."""
        size, cells = self.scenario.n_channels, self.cells
        self.distinct = np.empty((len(self), min(cells.n_ul + 1, size), min(cells.n_dl + 1, size)))
        fill_benefits(self.slots, self.options, self.distinct)
        vars(self).pop("benefit", None)

    @cached_property
    def benefit(self) -> Floats:
        _, rows, columns = self.distinct.shape
        size = self.scenario.n_channels
        if rows == columns == size:
            return self.distinct
        return _repeat_empty_slots(self.distinct, size)

    def __len__(self) -> int:
        return len(self.cells)

    def without_truth(self) -> Self:
        """The table for a policy: it holds only what the station knows, and scores by that."""
        if self._truth is self.cells:
            return self
        table = copy(self)
        table._truth = self.cells
        return table

    def exact(self) -> Self:
        """The table of a station that knows the truth."""
        if self._truth is self.cells:
            return self
        table = copy(self)
        table.scenario = replace(self.scenario, cross_error_db=0.0, cross_margin_db=0.0)
        table.cells, table.slots = self._truth, true_slots(self)
        table._fill()
        return table

    @property
    def ul_weight(self) -> Floats:
        return self.slots.weight[:, UL]

    @property
    def dl_weight(self) -> Floats:
        return self.slots.weight[:, DL]

    def allocate(self, pairing: Any) -> Allocation:
        """The best powers and time shares for a (D, F) pairing: the DL slot of each UL slot."""
        partner = check_pairing(pairing, len(self), self.scenario.n_channels)
        chosen = best_powers(self.slots, self.options, partner)
        return Allocation(partner, chosen[0], chosen[1], chosen[2])


def _repeat_empty_slots(distinct: Floats, size: int) -> Floats:
    drops, rows, columns = distinct.shape
    benefit = np.empty((drops, size, size))
    benefit[:, :rows, :columns] = distinct
    benefit[:, :rows, columns:] = distinct[:, :, -1:]
    benefit[:, rows:] = benefit[:, rows - 1 : rows].copy()
    return benefit


def true_slots(table: WeightedTable) -> Slots:
    """The slots that an allocation is scored on."""
    if table._truth is table.cells:
        return table.slots
    return table.slots._replace(cross_gain_db=table._truth.cross_gain_db)


@kernel
def fill_benefits(slots: Slots, options: Options, benefit: Floats) -> None:
    """Fill the benefits of the first slots of each side, as many as ``benefit`` has room for.

    Every pair tries its corners. The few for which those may not suffice then wait in a list.
    """
    radio, snr, weight, cross_gain_db = slots
    drops, n_ul, n_dl = cross_gain_db.shape
    _, rows, columns = benefit.shape
    corners = Options(False, options.transmit_together, options.take_turns, options.transmit_alone)
    dl_alone, inr, unsure = np.empty(columns), np.empty(columns), np.empty(columns, np.int64)
    ul, dl = np.empty(_BATCH + n_dl, np.int64), np.empty(_BATCH + n_dl, np.int64)
    uses, waiting = np.empty((5, _BATCH + n_dl)), 0
    for d in range(drops):
        for j in range(columns):
            dl_alone[j] = alone(snr[d, DL, j], weight[d, DL, j], radio.dl_target, radio.dl_rate)
        for i in range(rows):
            ul_snr, ul_weight = snr[d, UL, i], weight[d, UL, i]
            ul_alone = alone(ul_snr, ul_weight, radio.ul_target, radio.ul_rate)
            partners = n_dl if i < n_ul else 0
            for j in range(partners, columns):  # One of the two slots is empty.
                benefit[d, i, j] = ul_alone + dl_alone[j]
            for j in range(partners):  # Apart, since a shorter loop waits less for its results.
                inr[j] = cross_inr(radio, cross_gain_db[d, i, j])
            for j in range(partners):
                pair = Pair(ul_snr, snr[d, DL, j], inr[j], ul_weight, weight[d, DL, j])
                benefit[d, i, j] = best_use(radio, corners, pair, ul_alone, dl_alone[j]).benefit
                unsure[j] = options.inner_powers & (not corners_suffice(radio, pair, radio.ul_rate))
            for j in range(partners):
                ul[waiting], dl[waiting] = i, j
                waiting += unsure[j]
            if waiting >= _BATCH or i == rows - 1:
                _best_uses(slots, options, d, ul[:waiting], dl, uses)
                for k in range(waiting):
                    benefit[d, ul[k], dl[k]] = uses[0, k]
                waiting = 0


@kernel
def best_powers(slots: Slots, options: Options, partner: Ints) -> Floats:
    """UL power in dBm, DL power in dBm and time share, as (3, D, F).

    Solving the F chosen pairs again is cheaper than storing the powers of all F² pairs.
    """
    drops, size = partner.shape
    chosen, uses, ul = np.empty((3, drops, size)), np.empty((5, size)), np.empty(size, np.int64)
    for i in range(size):
        ul[i] = i
    for d in range(drops):
        _best_uses(slots, options, d, ul, partner[d], uses)
        for i in range(size):
            chosen[0, d, i] = slots.radio.ul_max_dbm + to_db(uses[1, i])
            chosen[1, d, i] = slots.radio.dl_max_dbm + to_db(uses[2, i])
            chosen[2, d, i] = uses[3, i]
    return chosen


@inline
def _best_uses(slots: Slots, options: Options, d: int, ul: Ints, dl: Ints, uses: Floats) -> None:
    """Put the `Use` of UL slot ``ul[k]`` and DL slot ``dl[k]`` into column k of ``uses``."""
    radio, snr, weight, _ = slots
    for k in range(len(ul)):  # Gathered first, so that the next loop becomes vector instructions.
        i, j = ul[k], dl[k]
        uses[0, k], uses[1, k], uses[2, k] = snr[d, UL, i], snr[d, DL, j], cross_db(slots, d, i, j)
        uses[3, k], uses[4, k] = weight[d, UL, i], weight[d, DL, j]
    for k in range(len(ul)):
        pair = Pair(uses[0, k], uses[1, k], cross_inr(radio, uses[2, k]), uses[3, k], uses[4, k])
        ul_alone = alone(pair.ul_snr, pair.ul_weight, radio.ul_target, radio.ul_rate)
        dl_alone = alone(pair.dl_snr, pair.dl_weight, radio.dl_target, radio.dl_rate)
        use = best_use(radio, options, pair, ul_alone, dl_alone)
        uses[0, k], uses[1, k], uses[2, k], uses[3, k] = use
