"""Tables of packets in text or workbooks: a header with our names, and a row for each packet."""

import re
import sys
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fd_gym.errors import InputError
from fd_gym.files.labels import clean_label
from fd_gym.files.tables.columns import plain
from fd_gym.files.tables.comments import is_blank_or_comment, style
from fd_gym.files.tables.header import HEADER_WITHIN_ROWS, header_names
from fd_gym.files.tables.rows import too_many_cells
from fd_gym.files.tables.sheets import DELIMITERS, Sheet, open_table, trimmed
from fd_gym.files.versions import check_version
from fd_gym.traffic.numbers import FileNumbers
from fd_gym.traffic.table import (
    COLUMNS,
    EPISODE_COLUMNS,
    MAX_PACKETS,
    REQUIRED,
    Table,
    check_columns,
    table_of,
)

FORMAT_VERSION = 1
MAX_BYTES = 250_000_000
_NAMES = {plain(name): name for name in (*COLUMNS, *EPISODE_COLUMNS, "format_version")}
_MS = "(?i)|ms|msec|milliseconds?"
_UNITS = {"time_ms": _MS, "deadline_ms": _MS, "bytes": "|B|(?i:bytes?|octets?)"}
_LABELS = ("user", *EPISODE_COLUMNS)


class _Header(NamedTuple):
    row: int
    delimiter: str
    names: list[str]


def read_table(path: Path) -> Table:
    sheet, header = open_table(
        path, MAX_BYTES, _find_header, holding="packets", if_several="keep only one of them"
    )
    check_columns(name for name in header.names if name)
    for row, _ in islice(sheet.rows(header.row, header.delimiter), MAX_PACKETS, None):
        raise InputError(f"row {row} passes the limit of {MAX_PACKETS:,} packets in one table")
    places = {name: k for k, name in enumerate(header.names) if name in _NAMES.values()}
    texts: dict[str, list[str]] = {name: [] for name in places}
    rows: list[int] = []
    width = len(header.names)
    for row, cells in sheet.rows(header.row, header.delimiter):
        if _is_no_packet(cells):
            continue
        if len(cells) > width and not is_blank_or_comment(cells[width:]):
            raise InputError(f"row {row}: {too_many_cells(cells, width)}")
        cells += [""] * (width - len(cells))
        if rows or not _has_units(cells, places):
            for name, place in places.items():
                texts[name].append(sys.intern(cells[place]))
            rows.append(row)
    numbers = FileNumbers(texts, header.delimiter, sheet.is_workbook)
    columns: dict[str, list[Any]] = {}
    for name in places:
        read = clean_label if name in _LABELS else numbers.reader(name)
        columns[name] = _values(read, texts.pop(name), rows)
    check_version(max(columns.get("format_version", []), default=1), FORMAT_VERSION)
    return table_of(columns, np.array(rows))


def _values(read: Callable[[str], Any], cells: list[str], rows: list[int]) -> list[Any]:
    values = []
    try:
        for cell in cells:
            values.append(read(cell))
    except InputError as error:
        raise InputError(f"row {rows[len(values)]}: {error}") from None
    return values


def _has_units(cells: list[str], places: dict[str, int]) -> bool:
    """Whether a row holds only our columns' units. A row of other units fails as a packet."""
    units = {name: cells[places[name]].strip(" ()[]-") for name in _UNITS if name in places}
    return any(units.values()) and all(re.fullmatch(_UNITS[k], x) for k, x in units.items())


def _is_no_packet(cells: list[str]) -> bool:
    """Whether a row is blank or a comment.

    A full row is a comment only if a space follows the comment mark, since it may begin with #REF!.
    """
    if not is_blank_or_comment(cells):
        return False
    return len(cells) < len(REQUIRED) or (style(cells[0]) or " ").endswith(" ")


def _find_header(sheet: Sheet) -> _Header:
    """The first row with our columns, in any case and punctuation. A title may come before it."""
    for delimiter in DELIMITERS:
        for row, cells in enumerate(sheet.head[delimiter][:HEADER_WITHIN_ROWS], 1):
            typed = trimmed(header_names(cells, delimiter))
            names = [_NAMES.get(plain(name), name) for name in typed]
            if set(REQUIRED) <= set(names):
                if twice := [name for name in COLUMNS if names.count(name) > 1]:
                    raise InputError(f"row {row}: the header has {twice[0]} twice")
                return _Header(row, delimiter, names)
    raise InputError(
        f"found no header in the first {HEADER_WITHIN_ROWS} rows; a table of packets has the "
        "columns time_ms, user and bytes, and may have cell and deadline_ms"
    )
