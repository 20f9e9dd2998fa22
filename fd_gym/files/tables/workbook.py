"""The sheets of an .xlsx workbook, as lines with tabs between their cells."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fd_gym.errors import InputError
from fd_gym.files.channels.arrays import parsing

MAX_BYTES = 500_000_000  # Unpacked. A workbook's strings are all held in memory.
_MAX_ROWS = 1_048_576  # Excel's own limit. A damaged row number could otherwise ask for billions.
_NEVER_COMPUTED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^<]*(</f>)?(<v ?/>|<v></v>)?</c>'
)
_NEAR_COLUMNS = 702  # A to ZZ.
_FAR_CELL = re.compile(rb'<c r="[A-Z]{3}\d')
_FAR_VALUE = re.compile(rb'<c r="[A-Z]{3}\d[^>]*(?<!/)><[^/]')


def sheets(path: Path, max_bytes: int) -> dict[str, "_Lines"]:
    limit = min(max_bytes, MAX_BYTES)
    with parsing(".xlsx"), zipfile.ZipFile(path) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError("this archive is not an .xlsx workbook; take the table out of it")
        if (size := sum(member.file_size for member in archive.infolist())) > limit:
            raise InputError(f"the workbook unpacks to {size:,} bytes and the limit is {limit:,}")
        has_far_cell = has_far_value = False
        for block in _blocks(archive):
            # It would read as an empty cell, which is a link not heard.
            if b"<f" in block and (found := _NEVER_COMPUTED.search(block)):
                raise InputError(
                    f"cell {found[1].decode()} has a formula and no value; open the workbook in a "
                    "spreadsheet and save it"
                )
            if _FAR_CELL.search(block):
                has_far_cell = True
                has_far_value = has_far_value or bool(_FAR_VALUE.search(block))
    # Formatting can leave an empty cell in column XFD, and then each row would have 16,384.
    columns = _NEAR_COLUMNS if has_far_cell and not has_far_value else None
    with parsing(".xlsx"), path.open("rb") as file:
        return {each.title: _Lines(path, each.title, columns) for each in _load(file).worksheets}


def _blocks(archive: zipfile.ZipFile) -> Iterator[bytes]:
    """The XML of all sheets. The blocks overlap, so that each cell is whole in one."""
    for name in archive.namelist():
        if name.startswith("xl/worksheets/"):
            with archive.open(name) as file:
                block = b""
                while more := file.read(1 << 20):
                    block = block[-10_000:] + more
                    yield block


def _load(file: Any) -> Any:
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # About styles, which are not read.
        return load_workbook(file, read_only=True, data_only=True, keep_links=False)


@dataclass(frozen=True)
class _Lines:
    path: Path
    title: str
    columns: int | None

    def __iter__(self) -> Iterator[str]:
        with parsing(".xlsx"), self.path.open("rb") as file:
            sheet = _load(file)[self.title]
            sheet.reset_dimensions()  # Some programs state them wrongly, which would lose rows.
            width = 0
            rows = sheet.iter_rows(max_col=self.columns, values_only=True)
            for number, values in enumerate(rows, 1):
                if number > _MAX_ROWS:
                    raise InputError(f"sheet {self.title!r} passes the limit of {_MAX_ROWS:,} rows")
                if self.columns and values.count(None) == self.columns:
                    values = ()
                width = max(width, len(values))
                padding = [""] * (width - len(values)) if values else []
                yield "\t".join([*map(_text, values), *padding]) + "\n"


def _text(value: Any) -> str:
    text = "" if value is None else " ".join(str(value).split()).replace("\u2212", "-")
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
