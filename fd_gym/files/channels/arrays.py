"""What the array formats, .npz and .mat, have in common."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from fd_gym.errors import InputError
from fd_gym.files.versions import check_version
from fd_gym.radio.cells import MAX_GAINS, real_array

FORMAT_VERSION = 1
VERSION_KEY = "fd_gym_format_version"
# What the file of a deployment keeps. The name is stored as its character codes.
SETTING_KEYS = ("fd_gym_deployment", "fd_gym_sectors")

Layouts = Sequence[Sequence[str]]  # Sets of keys, any one of which a file may hold.


def take_version(arrays: dict[str, Any]) -> bool:
    """Check and remove the version. Only files that we wrote have one, and give True."""
    if VERSION_KEY not in arrays:
        return False
    version = real_array(VERSION_KEY, arrays.pop(VERSION_KEY))
    check_version(version.item() if version.size == 1 else version, FORMAT_VERSION)
    return True


def wanted_keys(found: Collection[str], layouts: Layouts) -> list[str]:
    """The keys to read: our own, and those of a layout.

    That is the layout which the file matches exactly, or else the first that it has any key of.
    """
    known = set(found) & {key for keys in layouts for key in keys}
    keys = max(layouts, key=lambda keys: (known == set(keys), not known.isdisjoint(keys)))
    if missing := [key for key in keys if key not in found]:
        held = ", ".join(sorted(found)[:12]) or "nothing"
        raise InputError(f"the file lacks {' and '.join(missing)}; it holds {held}")
    return [key for key in (*keys, VERSION_KEY, *SETTING_KEYS) if key in found]


def check_shapes(shapes: Iterable[tuple[int, ...]]) -> None:
    """Refuse from the headers alone, since a small compressed file can unpack to a huge one."""
    if (count := sum(math.prod(shape) for shape in shapes)) > MAX_GAINS + 100:  # With our own keys.
        raise InputError(f"the file holds {count:,} gains and the limit is {MAX_GAINS:,}")


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into an `InputError`."""
    try:
        yield
    except (InputError, PermissionError):
        raise
    except Exception as error:
        raise InputError(f"this is not a readable {kind} file ({error})") from None
