"""Named arrays in and out of .npz and .mat files, whatever they describe."""

import zipfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fd_gym.errors import InputError
from fd_gym.files.atomic import replacing
from fd_gym.files.channels import arrays, matlab, sentinels
from fd_gym.files.text import check_file
from fd_gym.radio.cells import Cells

MAX_FILE_BYTES = 1_000_000_000
_UNKNOWN_ORDER = (
    "this is plain HDF5 with no MATLAB header, so it does not say whether its axes are in NumPy's "
    "order or reversed, as MATLAB stores them; write it with numpy.savez or scipy.io.savemat, or "
    "in MATLAB with save -v7.3"
)


def read_arrays(path: Path, *layouts: Sequence[str]) -> dict[str, Any]:
    """The arrays of one layout. In a .mat they have two axes or more, and no trailing unit axes."""
    values, *others = _readings(path, layouts)
    arrays.take_version(values)
    if others:
        raise InputError(_UNKNOWN_ORDER)
    return values


def read_as(path: Path, layouts: arrays.Layouts, build: Callable[[dict[str, Any]], Cells]) -> Cells:
    """Cells from the arrays of any layout. Where the order of the axes is unknown, shapes tell."""
    built, errors = [], []
    for values in _readings(path, layouts):
        ours = arrays.take_version(values)
        gains = {key: v for key, v in values.items() if key not in arrays.SETTING_KEYS}
        try:
            built.append(build(gains))
        except InputError as error:
            errors.append(error)
    if not built:
        raise errors[0]
    if len(built) > 1 and built[0].digest() != built[1].digest():
        raise InputError(_UNKNOWN_ORDER)
    sentinels.check_arrays(built[0], ours)
    return built[0]


def _readings(path: Path, layouts: arrays.Layouts) -> list[dict[str, Any]]:
    is_npz = _is_npz(path)
    check_file(path, MAX_FILE_BYTES)
    return [_read_npz(path, layouts)] if is_npz else matlab.read(path, layouts)


def write_arrays(path: Path, values: Mapping[str, Any], mat_version: str = "5") -> None:
    """Write float64 arrays and the format version, atomically."""
    versioned = {**values, arrays.VERSION_KEY: np.float64(arrays.FORMAT_VERSION)}
    if _is_npz(path):
        _write_npz(path, versioned)
    else:
        matlab.write(path, versioned, mat_version)


def _is_npz(path: Path) -> bool:
    if path.suffix.lower() not in (".npz", ".mat"):
        raise InputError(f"{path.name} must end in .npz or .mat")
    return path.suffix.lower() == ".npz"


def _read_npz(path: Path, layouts: arrays.Layouts) -> dict[str, Any]:
    """Arrays that were not asked for are never opened."""
    with arrays.parsing(".npz"), zipfile.ZipFile(path) as archive:
        members = {name.removesuffix(".npy"): name for name in archive.namelist()}
        wanted = {key: members[key] for key in arrays.wanted_keys(members, layouts)}
        arrays.check_shapes(_npy_shape(archive, member) for member in wanted.values())
        values = {}
        for key, member in wanted.items():
            with archive.open(member) as file:
                values[key] = np.lib.format.read_array(file, allow_pickle=False)
    return values


def _npy_shape(archive: zipfile.ZipFile, member: str) -> tuple[int, ...]:
    with archive.open(member) as file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.kind not in "iufc":
        held = "pickled objects, which are never loaded" if dtype.hasobject else f"{dtype} values"
        raise InputError(f"{member.removesuffix('.npy')} holds {held}; save an array of numbers")
    return shape


def _write_npz(path: Path, values: dict[str, Any]) -> None:
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **values)
