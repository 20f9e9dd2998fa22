"""A user's own network: four arrays of gains in dB, from a dict, an .npz or a .mat."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fd_gym.arrays import Array, Floats
from fd_gym.errors import InputError, naming_file
from fd_gym.files.channels import sentinels
from fd_gym.files.channels.array_files import read_arrays, write_arrays
from fd_gym.files.channels.arrays import SETTING_KEYS
from fd_gym.files.gains import Gains
from fd_gym.radio.cells import Cells, first_invalid, gain_arrays, real_array
from fd_gym.radio.deployments.drawing import DeployedCells
from fd_gym.radio.deployments.scenario import DEPLOYMENTS
from fd_gym.radio.network.cells import NETWORK_KEYS, RADIO_KEYS, NetworkCells, check_network_size

_AXES = (3, 3, 4, 2)  # The number of axes under each of NETWORK_KEYS, for one drop.
_SERVING_KEYS = NETWORK_KEYS[:2]


def load_network(gains: Gains, needs_both_directions: bool = True) -> NetworkCells:
    """Read and check a network. If one direction will do, its UL or DL gains alone are enough."""
    check = partial(_checked, needs_both_directions=needs_both_directions)
    if isinstance(gains, Cells):
        return replace(check(gains.gains()), **gains.kept_settings())
    if isinstance(gains, Mapping):
        return check({key: value for key, value in gains.items() if key not in RADIO_KEYS})
    if not isinstance(gains, str | os.PathLike):
        raise InputError(f"gains must be a path or a dict of arrays, not {type(gains).__name__}")
    path = Path(gains)
    one_direction = [] if needs_both_directions else [[key] for key in _SERVING_KEYS]
    with naming_file(path):
        stored = read_arrays(path, NETWORK_KEYS, *one_direction)
        arrays = {key: real_array(key, value) for key, value in stored.items()}
        settings = _take_settings(arrays)
        cells = check(_with_unit_axes(arrays) if path.suffix.lower() == ".mat" else arrays)
        _check_sentinels(cells)
    return replace(cells, **settings)


def save_network(path: Path, cells: Cells, mat_version: str) -> None:
    """Write the gains, the settings that they keep and, of a drawn deployment, the positions."""
    arrays = cells.gains()
    if 0 in (cells.n_ul, cells.n_dl):  # MATLAB's formats lose the shape of an empty array.
        arrays = {key: arrays[key] for key in _SERVING_KEYS if arrays[key].size}
    if settings := cells.kept_settings():
        values = list(settings["deployment"].encode()), [settings["sectors"]]
        arrays |= {key: np.array(v, float) for key, v in zip(SETTING_KEYS, values, strict=True)}
    if isinstance(cells, DeployedCells):
        arrays |= cells.positions()
    write_arrays(path, arrays, mat_version)


def _take_settings(arrays: dict[str, Floats]) -> dict[str, Any]:
    """Check and remove what `save_network` adds to the gains."""
    codes, sectors = (arrays.pop(key, np.empty(0)).ravel().tolist() for key in SETTING_KEYS)
    if not codes and not sectors:
        return {}
    for name in DEPLOYMENTS:
        if codes == list(name.encode()) and len(sectors) == 1 and sectors[0].is_integer():
            return {"deployment": name, "sectors": int(sectors[0])}
    raise InputError(
        f"{' and '.join(SETTING_KEYS)} do not give a deployment that this fd-gym knows and its "
        "sectors; export the file again, or remove both"
    )


def _with_unit_axes(arrays: dict[str, Floats]) -> dict[str, Floats]:
    """MATLAB leaves out trailing axes of length 1.

    One direction alone with three axes is always read as one drop. So D drops of a single cell with
    D users, which MATLAB stores as (D, 1, D), pass for D cells with one user each.
    """
    if len(arrays) == 1:
        return {key: np.atleast_3d(array) for key, array in arrays.items()}
    bs_to_bs = arrays["station_gain_db"]
    has_drops = bs_to_bs.ndim == 3 or bs_to_bs.shape[0] != bs_to_bs.shape[1]
    return {
        key: arrays[key].reshape(arrays[key].shape + (1,) * (axes + has_drops - arrays[key].ndim))
        for key, axes in zip(NETWORK_KEYS, _AXES, strict=True)
    }


def _with_empty_direction(key: str, given: Any) -> dict[str, Floats]:
    """The four arrays of a network that has only the users of this key."""
    gain_db = real_array(key, given)
    if gain_db.ndim not in (3, 4) or gain_db.shape[-1] != gain_db.shape[-3] or not gain_db.size:
        raise InputError(
            f"{key} has the shape {gain_db.shape}; for B cells of U users it must be (B, U, B), "
            "or have a leading axis over drops"
        )
    *lead, b, users, _ = gain_db.shape
    i, j = (users * (key == each) for each in _SERVING_KEYS)
    shapes = zip(NETWORK_KEYS, [(b, i, b), (b, j, b), (b, i, b, j), (b, b)], strict=True)
    return {name: np.full((*lead, *shape), -np.inf) for name, shape in shapes} | {key: gain_db}


def _checked(gains: Mapping[str, Any], needs_both_directions: bool) -> NetworkCells:
    """Check and copy the four gains, which may share a leading axis over drops."""
    if not needs_both_directions and len(gains) == 1 and gains.keys() & _SERVING_KEYS:
        gains = _with_empty_direction(*next(iter(gains.items())))
    arrays = ul, dl, cross, bs_to_bs = gain_arrays(gains, NETWORK_KEYS, "the gains of a network")
    _check_shapes([array.shape for array in arrays], needs_both_directions)
    bs_to_bs[..., np.eye(bs_to_bs.shape[-1], dtype=bool)] = -np.inf
    for key, array in zip(NETWORK_KEYS, arrays, strict=True):
        if invalid := first_invalid(array, True):
            raise InputError(f"{_describe(key, array, invalid[0])}: {invalid[1]}")
    if bs_to_bs.ndim == 2:
        ul, dl, cross, bs_to_bs = (array[None] for array in arrays)
    check_network_size(len(ul), ul.shape[1], ul.shape[2], dl.shape[2])
    seeds, drops = np.zeros(len(ul), np.uint64), np.arange(len(ul))
    cells = NetworkCells(ul, dl, cross, seeds, drops, station_gain_db=bs_to_bs)
    _silence_absent_users(cells)
    return cells


def _silence_absent_users(cells: NetworkCells) -> None:
    absent = ~cells.present
    if (empty := absent.all(axis=(1, 2))).any():
        raise InputError(
            f"drop {empty.argmax()} has no users: each has -inf dB to its own base station, which "
            "makes it absent"
        )
    ul, dl = np.split(absent, [cells.n_ul], axis=2)
    cells.ul_gain_db[ul] = cells.dl_gain_db[dl] = -np.inf
    cells.cross_gain_db[ul[..., None, None] | dl[:, None, None]] = -np.inf


def _check_shapes(shapes: list[tuple[int, ...]], needs_both_directions: bool) -> None:
    ul, dl = shapes[:2]
    has_users = (all if needs_both_directions else any)(0 not in shape for shape in (ul, dl))
    if len(ul) in (3, 4) and len(dl) == len(ul) and has_users:
        *lead, b, i, _ = ul
        wanted = (b, i, b), (b, dl[-2], b), (b, i, b, dl[-2]), (b, b)
        if shapes == [(*lead, *shape) for shape in wanted]:
            return
    found = ", ".join(f"{key} {shape}" for key, shape in zip(NETWORK_KEYS, shapes, strict=True))
    raise InputError(
        f"the shapes are {found}; for B cells of I UL and J DL users they must be (B, I, B), "
        "(B, J, B), (B, I, B, J) and (B, B), or each have a leading axis over drops"
    )


def _serving(gain_db: Floats) -> Array:
    """Which of the (…, B, users, B) links join a user and its own base station."""
    return np.broadcast_to(np.eye(gain_db.shape[-1], dtype=bool)[:, None], gain_db.shape)


def _describe(key: str, gain_db: Floats, flat: int) -> str:
    place = [int(index) for index in np.unravel_index(flat, gain_db.shape)]
    return f"{key}{place} is {gain_db.flat[flat]:g} dB"


def _check_sentinels(cells: NetworkCells) -> None:
    """Refuse a sentinel value for "not heard" on a serving link, and warn of 0 dB."""
    for key, gain_db in cells.gains().items():
        gain_db = gain_db[0] if len(cells) == 1 else gain_db
        sentinels.warn_of_no_loss(gain_db.ravel(), partial(_describe, key, gain_db), "-inf")
        if key in _SERVING_KEYS:
            serving = np.flatnonzero(_serving(gain_db) & (gain_db > -np.inf))
            if (unheard := serving[sentinels.is_sentinel(gain_db.flat[serving])]).size:
                raise InputError(
                    f"{_describe(key, gain_db, unheard[0])}, which looks like a sentinel value for "
                    '"not heard", between a user and its own base station; that user could never '
                    "be served, so give its measured gain, or -inf to make it absent"
                )
