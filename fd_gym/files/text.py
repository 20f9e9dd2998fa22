"""Reading text in whatever encoding an editor or a spreadsheet saved it."""

import codecs
from pathlib import Path

from fd_gym.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_file(path: Path, max_bytes: int) -> None:
    """Refuse what is missing, is no regular file, is empty or is too large, before it is read."""
    if not path.is_file():
        raise InputError("this is not a regular file" if path.exists() else "no such file")
    size = path.stat().st_size
    if size == 0:
        raise InputError("the file is empty")
    if size > max_bytes:
        raise InputError(f"the file has {size:,} bytes and the limit is {max_bytes:,}")


def read_text(path: Path) -> str:
    """The file's text, with plain newlines and plain minus signs.

    What is neither marked nor UTF-8 is read as Windows-1252. Numbers and keys are the same in
    every such code page, so a wrong guess can only change how a label is spelt.
    """
    data = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:200]:
        encoding = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError("this is not a text file, or it is cut short") from None
        try:
            text = data.decode("cp1252")
        except UnicodeDecodeError:
            text = data.decode("latin-1")
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text:
        raise InputError("this is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\u2212", "-")
