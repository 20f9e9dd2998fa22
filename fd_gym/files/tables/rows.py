"""The rows under a header as arrays, read in one pass that keeps 24 bytes of each."""

import math
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from fd_gym.arrays import Array, Floats
from fd_gym.errors import InputError
from fd_gym.files.channels.arrays import FORMAT_VERSION, VERSION_KEY
from fd_gym.files.labels import Names
from fd_gym.files.tables.comments import MARK, Marked, is_blank_or_comment, rows_to_keep, style
from fd_gym.files.tables.header import REQUIRED, Header, header_names
from fd_gym.files.tables.numbers import Numbers
from fd_gym.files.tables.sheets import Row, trimmed
from fd_gym.files.versions import check_version


@dataclass(frozen=True, eq=False)
class Rows:
    """Each value, with its row in the file, its two radios, and its label in one more column."""

    row: Array
    tx: Array
    rx: Array
    tag: Array
    value: Floats
    tags: Names = field(default_factory=Names)

    def only(self, keep: Array) -> "Rows":
        if keep.all():
            return self
        columns = ("row", "tx", "rx", "tag", "value")
        return replace(self, **{name: getattr(self, name)[keep] for name in columns})


def read_rows(
    lines: Iterable[Row], header: Header, radios: Names, numbers: Numbers, tag_role: str
) -> Rows:
    """The rows of links, without blank rows, comments and repeats of the header."""
    (tx,), (rx,), (value,) = (header.options[role] for role in REQUIRED)
    tag, version = header.column(tag_role), header.column(VERSION_KEY)
    width = len(header.names)
    needed = max(tx, rx, value, tag or 0) + 1
    tags = Names(limit=radios.limit)
    marked: dict[str, Marked] = {}
    versions = {""}
    integers, values = array("i"), array("d")
    for row, cells in lines:
        if not cells:
            continue
        mark = MARK.match(cells[0])
        try:
            if len(cells) < needed or not cells[tx].strip() or not cells[rx].strip():
                raise InputError(f"tx, rx or {header.name('value')} is missing from {cells[:12]}")
            if len(cells) > width and not is_blank_or_comment(cells[width:]):
                raise InputError(too_many_cells(cells, width))
            number = numbers[cells[value]]
            if version is not None and version < len(cells) and cells[version] not in versions:
                _check_version(cells[version], versions)
            if mark:
                if math.isnan(number) or mark.end() == len(cells[0].rstrip()):
                    continue
                found = marked.setdefault(str(style(cells[0])), Marked(row, cells[0], array("i")))
                found.places.append(len(values))
            name = 0 if tag is None else tags[cells[tag]]
            integers.extend((row, radios[cells[tx]], radios[cells[rx]], name))
        except InputError as error:
            if is_blank_or_comment(cells) or _repeats(header, cells):
                continue
            raise InputError(f"row {row}: {error}") from None
        values.append(number)

    places, senders, receivers, names = np.frombuffer(integers, np.int32).reshape(-1, 4).T
    rows = Rows(places, senders, receivers, names, np.frombuffer(values), tags)
    if not marked:
        return rows
    # A mark stands in the first column, so what that column holds tells a label from a comment.
    if tag == 0:
        return rows.only(rows_to_keep(marked, len(values), tags, rows.tag, None))
    first, other = {tx: (rows.tx, rows.rx), rx: (rows.rx, rows.tx)}.get(0, (None, None))
    return rows.only(rows_to_keep(marked, len(values), radios, first, other))


def too_many_cells(cells: list[str], width: int) -> str:
    return (
        f"it has {len(cells)} cells where {width} are expected; if its numbers have decimal "
        "commas, separate the cells with semicolons"
    )


def _check_version(cell: str, checked: set[str]) -> None:
    if cell.strip():
        check_version(Numbers(VERSION_KEY)[cell], FORMAT_VERSION)
    checked.add(cell)


def _repeats(header: Header, cells: list[str]) -> bool:
    """Whether this is the header again, as in files that were joined."""
    names = trimmed(header_names(cells, header.delimiter))
    return [name for name in names if name] == [name for name in header.names if name]
