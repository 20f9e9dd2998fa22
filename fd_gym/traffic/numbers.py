"""Times and sizes in a file, where the mark in 1,500 may separate thousands or decimals."""

import re
import warnings
from collections.abc import Callable, Mapping
from functools import lru_cache

from fd_gym.errors import InputError
from fd_gym.files.tables.numbers import Numbers

_AMBIGUOUS = re.compile(r"\D*[1-9]\d{0,2}([.,])(\d{3})\D*")
# Several marks, of which the first kind must separate thousands, as in 1,250.5 or 1.000.000.
_GROUPED = re.compile(r"\D*[1-9]\d{0,2}([.,])\d{3}(?=[.,]\d)(\1\d{3})*((?!\1)[.,]\d+)?\D*")
_DECIMAL = re.compile(r"[^\d#%/]*[\d ]*([.,])\d")


class FileNumbers:
    """Reads the numbers of one file, whose decimal mark it finds from all of its ``cells``.

    A number such as 7,5 or 1500.000 shows the mark. If none does, the times and the delimiter
    decide. A workbook gives its numbers with points, whatever mark its cells of text have.
    """

    def __init__(self, cells: Mapping[str, list[str]], delimiter: str, is_workbook: bool) -> None:
        times = [*cells["time_ms"], *cells.get("deadline_ms", ())]
        self._is_workbook, self._marks_of_sizes = is_workbook, _shown_marks(cells["bytes"])
        shown = _shown_marks(times) | self._marks_of_sizes
        if is_workbook:
            shown.discard(".")
        self._marks = shown or _assumed_marks(times, delimiter, is_workbook)

    def reader(self, column: str) -> Callable[[str], float]:
        numbers = Numbers(column, "ms" * column.endswith("_ms"), gaps=column == "deadline_ms")

        def read(cell: str) -> float:
            if grouped := _GROUPED.fullmatch(cell):
                cell = cell.replace(grouped[1], "")
            elif found := _AMBIGUOUS.fullmatch(cell):
                cell = cell.replace(found[1], self._meaning(column, found))
            return numbers[cell.replace(",", ".")]

        return lru_cache(100_000)(read)

    def _meaning(self, column: str, found: re.Match[str]) -> str:
        """A point if the mark is decimal, or "" if it separates the thousands of a size."""
        mark, digits = found.groups()
        is_decimal = self._marks == {mark}
        if column != "bytes":
            # A workbook never pads a number with zeros, so 2.000 there was typed as text.
            if is_decimal or (self._is_workbook and mark == "." and not digits.endswith("0")):
                return "."
        elif is_decimal and (digits == "000" or mark in self._marks_of_sizes):  # Most are whole.
            return "."
        elif self._marks and mark not in self._marks:
            return ""
        raise InputError(
            f"{column} {found[0].strip()!r} may have thousands or decimals; write it with no "
            "separator of thousands, or with one more decimal"
        )


def _shown_marks(cells: list[str]) -> set[str]:
    marks = set()
    for cell in set(cells):
        if grouped := _GROUPED.fullmatch(cell):
            marks.add("," if grouped[1] == "." else ".")
        elif (found := _DECIMAL.match(cell)) and not _AMBIGUOUS.fullmatch(cell):
            marks.add(found[1])
    return marks


def _assumed_marks(times: list[str], delimiter: str, is_workbook: bool) -> set[str]:
    """Semicolons go with decimal commas, and commas with points. Any other guess is reported."""
    examples = {found[1]: found[0] for found in map(_AMBIGUOUS.fullmatch, times) if found}
    if delimiter == "," or not examples:
        return set() if delimiter == ";" else {"."}
    mark = "," if "," in examples else "."
    if (delimiter, mark) != (";", ",") and not (is_workbook and mark == "."):
        warnings.warn(
            f"traffic: times such as {examples[mark].strip()!r} are read with a decimal "
            f"{'comma' if mark == ',' else 'point'}; if it separates thousands, remove it",
            stacklevel=1,
        )
    return {mark}
