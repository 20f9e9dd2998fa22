"""Labels in CSV files, written so that a spreadsheet keeps them as text."""

import re

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\s\-/.,]*\d[\d\s\-/.,]*"
_NOT_SAFE = re.compile(rf"[\W\d].*|{_MONTH}|true|false", re.IGNORECASE | re.DOTALL)


def as_text(label: str) -> str:
    """The label, after an apostrophe if it could pass for a formula, a number or a date."""
    return f"'{label}" if _NOT_SAFE.fullmatch(label) else label


def clean_label(cell: str) -> str:
    """A label without its padding, or the marks that kept it text in a spreadsheet."""
    label = " ".join(cell.replace("\u200b", "").split())
    if formula := re.fullmatch(r'="(.*)"', label):
        return formula[1].replace('""', '"')
    return label.removeprefix("'")
