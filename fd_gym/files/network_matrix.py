"""From the gains among all radios, as a ray tracer gives them, to the cells of a network."""

import warnings
from typing import Any

import numpy as np

from fd_gym.arrays import Array, Floats, Ints
from fd_gym.errors import InputError, unknown
from fd_gym.files.channels.sentinels import warn_of_no_loss
from fd_gym.radio.cells import MAX_GAINS, first_invalid, real_array
from fd_gym.radio.network.cells import check_network_size

KINDS = ("station", "ul", "dl")


def network_gains(gain_db: Any, kind: Any) -> dict[str, Array]:
    """Make the gains of a network from the gains among all of its R radios.

    Each user joins its strongest base station, and the B cells are in the order of their base
    stations. Smaller cells are padded with *absent* users, who have no traffic and count in no
    metric. A user with no path to any base station is left out, with a warning.

    Args:
        gain_db: The gains in dB, with −inf for no path. The shape is (R, R) as [from, to], or
            (D, R, R) for D drops. Only the links from a base station or a UL user to another base
            station or a DL user are read.
        kind: For each radio, "station" for a base station, or "ul" or "dl" for a user.

    Returns:
        A dict to pass as ``gains=``. It has a network's four arrays of gains. It also has
        ``ul_radio`` (B, I) and ``dl_radio`` (B, J), which give each user's row in ``gain_db``, or
        −1 if it is absent. With D drops, all have that leading axis.

    Raises:
        InputError: If a shape, a kind or a gain is not valid, if there are more than 100 million
            gains, or if a drop has no user with a path to a base station.

    Example:
        >>> gain_db = [[0, 0, -80], [-70, 0, -95], [0, 0, 0]]  # The zeros are never read.
        >>> gains = fd_gym.network_gains(gain_db, ["station", "ul", "dl"])
        >>> gains["ul_gain_db"].tolist(), gains["dl_radio"].tolist()
        ([[[-70.0]]], [[2]])
    """
    if isinstance(gain_db, np.ndarray) and gain_db.size > MAX_GAINS:
        raise InputError(
            f"gain_db has shape {gain_db.shape}, which is more than the limit of {MAX_GAINS:,} "
            "gains at once; use fewer radios or drops"
        )
    gain, kinds = real_array("gain_db", gain_db), np.asarray(kind, object)
    _check_radios(gain.shape, kinds)
    has_drops = gain.ndim == 3
    gain = _checked_links(gain, kinds).reshape(-1, len(kinds), len(kinds))
    bs, ul, dl = (np.flatnonzero(kinds == name) for name in KINDS)
    ul_radio = _associate(ul, gain[:, ul[:, None], bs])
    dl_radio = _associate(dl, gain[:, bs, dl[:, None]])
    _count_left_out(len(ul) + len(dl), np.dstack([ul_radio, dl_radio]))
    check_network_size(len(gain), len(bs), ul_radio.shape[2], dl_radio.shape[2])

    gain = np.pad(gain, [(0, 0), (0, 1), (0, 1)], constant_values=-np.inf)  # Radio −1.
    drop = np.arange(len(gain)).reshape(-1, 1, 1, 1)
    network = {
        "ul_gain_db": gain[drop, ul_radio[..., None], bs],
        "dl_gain_db": gain[drop, bs, dl_radio[..., None]],
        "cross_gain_db": gain[drop[..., None], ul_radio[..., None, None], dl_radio[:, None, None]],
        "station_gain_db": gain[:, bs[:, None], bs],
        "ul_radio": ul_radio,
        "dl_radio": dl_radio,
    }
    return network if has_drops else {key: array[0] for key, array in network.items()}


def _check_radios(shape: tuple[int, ...], kinds: Array) -> None:
    if len(shape) not in (2, 3) or shape[-1] != shape[-2] or 0 in shape:
        raise InputError(
            f"gain_db has shape {shape}; for R radios it must be (R, R), as [from, to], or "
            "(D, R, R) for D drops"
        )
    if kinds.shape != shape[-1:]:
        raise InputError(
            f"kind has shape {kinds.shape}; it must list one of {', '.join(KINDS)} for each of "
            f"the {shape[-1]:,} radios"
        )
    for name in kinds:
        if str(np.squeeze(name)) not in KINDS:  # loadmat wraps each name in an array.
            raise unknown("kind", name, KINDS)
    if "station" not in kinds:
        raise InputError('kind has no "station"; a network needs at least one')


def _checked_links(gain_db: Floats, kinds: Array) -> Floats:
    """The same array, with −inf on the links that are never read."""
    is_read = (kinds != "dl")[:, None] & (kinds != "ul") & ~np.eye(len(kinds), dtype=bool)
    np.copyto(gain_db, -np.inf, where=~is_read)

    def describe(flat: int) -> str:
        place = [int(index) for index in np.unravel_index(flat, gain_db.shape)]
        ends = f"from a {kinds[place[-2]]!r} to a {kinds[place[-1]]!r}"
        return f"gain_db{place}, {ends}, is {gain_db.flat[flat]:g} dB"

    if invalid := first_invalid(gain_db, True):
        raise InputError(f"{describe(invalid[0])}: {invalid[1]}")
    warn_of_no_loss(gain_db.ravel(), describe, "-inf")
    return gain_db


def _associate(users: Ints, gain_db: Floats) -> Ints:
    """The radios in each cell, (D, B, users a cell) padded with −1, from (D, users, B) gains."""
    drops, _, cells = gain_db.shape
    strongest = gain_db.argmax(axis=2)[..., None] == np.arange(cells)
    joins = strongest & (gain_db > -np.inf)
    radio = np.full((drops, cells, max(1, joins.sum(axis=1).max())), -1)
    drop, user, cell = np.nonzero(joins)
    radio[drop, cell, joins.cumsum(axis=1)[joins] - 1] = users[user]
    return radio


def _count_left_out(users: int, radio: Ints) -> None:
    kept = (radio >= 0).sum(axis=(1, 2))
    if kept.min() == 0:
        raise InputError(
            f"drop {kept.argmin()} has no user with a path to a base station, among {users:,} users"
        )
    if left_out := (users - kept).sum():
        warnings.warn(
            f"{left_out:,} of the {users * len(kept):,} users have no path to any base station, "
            "and are left out of every metric",
            stacklevel=3,
        )
