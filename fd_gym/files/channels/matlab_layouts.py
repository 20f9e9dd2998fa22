"""From MATLAB's arrays to cells. MATLAB has no 1-D arrays, and drops trailing axes of length 1."""

from typing import Any

import numpy as np

from fd_gym.arrays import Floats
from fd_gym.errors import InputError
from fd_gym.radio.cells import GAIN_KEYS, Cells, cells_from_gains, real_array
from fd_gym.settings import check_number

AUTHORS_KEYS = ("gUL", "gDL", "gmm")


def own_layout(values: dict[str, Any]) -> Cells:
    """The three gains in dB. Vectors may be rows or columns."""
    ul, dl, cross = (np.atleast_2d(real_array(key, values[key])) for key in GAIN_KEYS)
    are_vectors = all(gain.ndim == 2 and 1 in gain.shape for gain in (ul, dl))
    if are_vectors and cross.size == ul.size * dl.size and (cross.ndim == 2 or len(cross) == 1):
        ul, dl, cross = ul.ravel(), dl.ravel(), cross if cross.ndim == 2 else cross[0]
        if 1 in (ul.size, dl.size):
            cross = cross.reshape(ul.size, dl.size)
    elif cross.ndim == 2 and len(ul) == len(dl) == len(cross) and 1 in (ul.shape[1], dl.shape[1]):
        cross = cross[:, :, None] if dl.shape[1] == 1 else cross[:, None, :]
    return cells_from_gains(dict(zip(GAIN_KEYS, (ul, dl, cross), strict=True)))


def authors_layout(values: dict[str, Any], n_ul: int | None) -> Cells:
    """One drop in linear gains: gUL and gDL (users, cells, channels), gmm (users, users, channels).

    The first ``n_ul`` users are the UL users, and gmm is read as [UL user, DL user].
    """
    ul, dl, cross = (_three_axes(key, values[key]) for key in AUTHORS_KEYS)
    users = len(cross)
    ul, dl = (g.transpose(1, 0, 2) if g.shape[:2] == (1, users) else g for g in (ul, dl))
    if not len(ul) == len(dl) == cross.shape[1] == users or users < 2:
        raise InputError(
            f"gUL has shape {ul.shape}, gDL {dl.shape} and gmm {cross.shape}; they must be "
            "(users, cells, channels), the same, and (users, users, channels), with 2 or more users"
        )
    if (count := max(ul.shape[1], dl.shape[1])) > 1:
        raise InputError(
            f"gUL and gDL describe {count} cells, but this layout is read only for one cell; save "
            "one cell's users, as in gUL(users, cell, :), or give the four arrays of a network"
        )
    if n_ul is None:
        raise InputError(
            f"this layout does not say how many of its {users} users are UL users; "
            "give --n-ul (n_ul= in Python)"
        )
    n_ul = check_number("n_ul", n_ul, int, 1, users - 1)
    used = (ul[:n_ul, 0], dl[n_ul:, 0], cross[:n_ul, n_ul:])
    gains = (_flat_db(key, gain) for key, gain in zip(AUTHORS_KEYS, used, strict=True))
    return cells_from_gains(dict(zip(GAIN_KEYS, gains, strict=True)))


def _three_axes(key: str, values: Any) -> Floats:
    array = real_array(key, values)
    if array.ndim > 3 or array.size == 0:
        raise InputError(f"{key} has shape {array.shape}; it must have two or three axes")
    return array.reshape(array.shape + (1,) * (3 - array.ndim))


def _flat_db(key: str, gain: Floats) -> Floats:
    """Linear gains, with channels on the last axis, as one gain in dB for all channels."""
    lowest = "0" if key == "gmm" else "above 0"
    if (invalid := ~((gain <= 1) & (gain >= 0 if key == "gmm" else gain > 0))).any():
        raise InputError(
            f"{key} holds {gain[invalid][0]:g}, but this layout has linear gains, "
            f"from {lowest} to 1"
        )
    if not np.allclose(gain, gain[..., :1], rtol=1e-9, atol=0):
        raise InputError(
            f"{key} differs from channel to channel, but the paper's model is flat in frequency, "
            f"so that a pair has the same gains on any channel; save one, as in {key}(:, :, 1)"
        )
    with np.errstate(divide="ignore"):
        return 10 * np.log10(gain[..., 0])
