"""From a table's rows to the packets of one episode, as the queues take them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fd_gym.arrays import Array, Floats, Ints
from fd_gym.errors import InputError, unknown
from fd_gym.files.labels import Names
from fd_gym.radio.cells import numbered_labels
from fd_gym.radio.network.cells import cell_count
from fd_gym.traffic.table import Table


@dataclass(frozen=True, eq=False)
class Packets:
    """The packets that arrive within an episode, sorted by user and then by time.

    ``user`` counts through all B N users, cell by cell and UL first. ``deadline_ms`` has a value
    for each of those users, which is inf for no limit.
    """

    user: Ints
    time_ms: Floats
    bits: Floats
    deadline_ms: Floats

    def __len__(self) -> int:
        return len(self.user)

    def only_of(self, present: Array) -> "Packets":
        """Without the packets of absent users."""
        if present.all():
            return self
        keep = present.ravel()[self.user]
        return replace(self, user=self.user[keep], time_ms=self.time_ms[keep], bits=self.bits[keep])


def packets_of(table: Table, scenario: Any, labels: tuple[str, ...] | None) -> Packets:
    """``labels`` are the names that the user's gains give a cell's users."""
    per_cell = scenario.n_ul + scenario.n_dl
    labels = labels or numbered_labels(scenario.n_ul, scenario.n_dl)
    cell = _cell_indices(table, cell_count(scenario))
    user = cell * per_cell + _user_indices(table, labels)
    deadline_ms = _deadlines(table, user, scenario)
    order = np.lexsort((table.time_ms, user))
    order = order[table.time_ms[order] < scenario.episode_ms]
    return Packets(user[order], table.time_ms[order], 8 * table.bytes[order], deadline_ms)


def _cell_indices(table: Table, count: int) -> Ints | int:
    cell = table.cell
    if cell is None:
        if count > 1:
            raise InputError(f"the table lacks cell, which a network of {count} cells needs")
        return 0
    table.require(
        np.isin(cell, np.arange(count)),
        lambda k: f"there is no cell {cell[k]:g}; they are numbered from 0 to {count - 1}",
    )
    return cell.astype(np.int64)


def _user_indices(table: Table, labels: tuple[str, ...]) -> Ints:
    user = table.user
    if user.dtype.kind != "U":
        _refuse_numbered_labels(user, labels)
        table.require(
            np.isin(user, np.arange(len(labels))),
            lambda k: f"there is no user {user[k]}; a cell has users 0 to {len(labels) - 1}",
        )
        return user.astype(np.int64)
    known = Names(*labels)
    typed, which = np.unique(user, return_inverse=True)
    found = [known.find(label) for label in typed.tolist()]
    index = np.array([-1 if each is None else each for each in found], np.int64)[which]
    table.require(index >= 0, lambda k: unknown("user", str(user[k]), labels))
    return index


def _refuse_numbered_labels(user: Array, labels: tuple[str, ...]) -> None:
    """Refuse numbers that could be the labels of other users than those at these indices."""
    index_of = {int(label): k for k, label in enumerate(labels) if label.isdecimal()}
    numbers = np.unique(user).tolist() if index_of else []
    if all(k in index_of for k in numbers) and (other := [k for k in numbers if index_of[k] != k]):
        raise InputError(
            f"user {other[0]:g} is ambiguous: a number is an index from 0, but your gains also "
            f"have the label {labels[index_of[other[0]]]!r}; give the labels as text, as with "
            ".astype(str)"
        )


def _deadlines(table: Table, user: Ints, scenario: Any) -> Floats:
    """Each user's deadline: that of its first row, unless the scenario sets its direction's."""
    cells, n_ul, given = cell_count(scenario), scenario.n_ul, table.deadline_ms
    deadline_ms = np.full(cells * (n_ul + scenario.n_dl), np.inf)
    listed, first = np.unique(user, return_index=True)
    deadline_ms[listed] = given[first]
    table.require(
        given == deadline_ms[user],
        lambda k: (
            f"deadline_ms is {given[k]:g}, but {deadline_ms[user[k]]:g} for the same user in "
            f"{table.name_row(int(np.argmax(user == user[k])))}; a user has one deadline"
        ),
    )
    ul, dl = np.split(deadline_ms.reshape(cells, -1), [n_ul], axis=1)
    for side, setting in ((ul, scenario.ul_deadline_ms), (dl, scenario.dl_deadline_ms)):
        if setting is not None:
            side[:] = setting
    return deadline_ms
