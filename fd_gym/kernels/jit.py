"""The two ways in which this project compiles a function.

Neither uses numba's thread pool, which aborts after a fork, nor fast-math, which would let
results differ between processors.
"""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# numba checks only a function's own file before it reuses cached code. Functions from this
# folder are inlined elsewhere, so their checksum goes into the name of every cache entry.
_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_CHECKSUM = zlib.crc32(b"".join(path.read_bytes() for path in _SOURCES))


def kernel(function: Function) -> Function:
    """Compile a loop that Python calls. It releases the GIL and is cached on disk."""
    function.__qualname__ += f"_{_CHECKSUM:08x}"
    try:
        return cast(Function, njit(nogil=True, error_model="numpy", cache=True)(function))
    except RuntimeError:  # No folder is writable, so every process compiles anew.
        return cast(Function, njit(nogil=True, error_model="numpy")(function))


def inline(function: Function) -> Function:
    """Compile one step of the maths, for kernels to call."""
    return cast(Function, njit(error_model="numpy", forceinline=True)(function))
