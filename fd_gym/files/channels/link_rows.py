"""The rows of a link table, however a spreadsheet or a person laid them out."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from fd_gym.errors import InputError
from fd_gym.files.channels.arrays import FORMAT_VERSION, VERSION_KEY
from fd_gym.files.labels import clean_label
from fd_gym.files.versions import check_version

VALUE_COLUMNS = ("gain_db", "path_loss_db", "gain")
_COLUMNS = {
    name.replace("_", ""): name for name in ("tx", "rx", "drop", *VALUE_COLUMNS, VERSION_KEY)
}
_DELIMITERS = ",;\t| "
_HEADER_WITHIN_ROWS = 100
_SIGNS = str.maketrans("\u2010\u2011\u2012\u2013\u2014\uff0d\uff0e", "------.")
_UNIT = re.compile(r"\s*db$", re.IGNORECASE)

Row = tuple[int, str, str, str, float]  # Its number, the drop, tx, rx and the value.


@dataclass(frozen=True)
class Header:
    row: int
    delimiter: str
    width: int
    columns: dict[str, int]
    value_column: str


def find_header(text: str) -> Header:
    """The first row that names tx and rx. Whatever stands above it is a title."""
    for number, line in enumerate(islice(io.StringIO(text), _HEADER_WITHIN_ROWS), 1):
        for delimiter in _DELIMITERS:
            cells = next(_split(line[:10_000], delimiter), [])
            names = [_COLUMNS.get(re.sub(r"[\W_]", "", cell).lower()) for cell in cells]
            if "tx" not in names or "rx" not in names:
                continue
            known = [name for name in names if name]
            values = [name for name in known if name in VALUE_COLUMNS]
            if delimiter == " " and not values:
                continue  # A title that speaks of tx and rx.
            if len(values) != 1 or len(set(known)) < len(known):
                raise InputError(
                    f"row {number}: the header must have tx, rx and exactly one of "
                    f"{', '.join(VALUE_COLUMNS)}, each once; it has {', '.join(cells)}"
                )
            columns = {name: index for index, name in enumerate(names) if name}
            return Header(number, delimiter, len(cells), columns, values[0])
    raise InputError(
        f"found no header in the first {_HEADER_WITHIN_ROWS} rows; a link table has the columns "
        f"tx, rx, an optional drop, and one of {', '.join(VALUE_COLUMNS)}"
    )


def read_rows(text: str, header: Header) -> Iterator[Row]:
    """The rows under the header, less blank ones and comments."""
    columns = header.columns
    tx, rx, value = columns["tx"], columns["rx"], columns[header.value_column]
    drop, version = columns.get("drop"), columns.get(VERSION_KEY)
    needed = max(tx, rx, value, drop or 0) + 1
    number = header.row
    body = "".join(text.split("\n", header.row)[header.row :])
    try:
        for number, cells in enumerate(_split(body, header.delimiter), header.row + 1):
            complete = len(cells) >= needed and cells[tx].strip() and cells[rx].strip()
            if not complete:
                if not "".join(cells).strip() or cells[0].lstrip().startswith("#"):
                    continue
                raise InputError(f"tx, rx or {header.value_column} is missing from {cells}")
            if len(cells) > header.width and "".join(cells[header.width :]).strip():
                raise InputError(
                    f"it has {len(cells)} cells and the header has {header.width}; if its numbers "
                    "have decimal commas, separate the cells with semicolons"
                )
            if version is not None and version < len(cells) and cells[version].strip():
                check_version(_number(cells[version], VERSION_KEY), FORMAT_VERSION)
            name = "" if drop is None else cells[drop]
            yield number, name, cells[tx], cells[rx], _number(cells[value], header.value_column)
    except (InputError, csv.Error) as error:
        raise InputError(f"row {number}: {error}") from None


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _number(cell: str, column: str) -> float:
    if "_" in cell:  # Python would read it as a separator of digits.
        raise InputError(f"{column} {cell!r} is not a number")
    try:
        return float(cell)
    except ValueError:
        text = clean_label(cell).translate(_SIGNS).replace(" ", "").replace("∞", "inf")
    if column != "gain":
        text = _UNIT.sub("", text)
    try:
        # No gain, in dB or linear, reaches 1,000, so a comma can only be a decimal comma.
        return float(text.replace(",", "."))
    except ValueError:
        if not text:
            raise InputError(f"{column} is empty") from None
        if re.fullmatch(r"\(?[-+\d.,eE]*\d[ij]\)?", text):
            raise InputError(f"{column} {cell!r} is complex; give the power gain |h|^2") from None
        raise InputError(f"{column} {cell!r} is not a number") from None
