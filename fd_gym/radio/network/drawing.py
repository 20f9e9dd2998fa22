"""Drawing networks: random users join their strongest base station, until all cells are full."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from fd_gym.arrays import Array, Floats, Ints, Keys
from fd_gym.errors import InputError
from fd_gym.kernels.jit import kernel
from fd_gym.kernels.streams import Stream, branch, drop_keys
from fd_gym.radio.drops import ChannelModel, Links, call_model
from fd_gym.radio.network.cells import NetworkCells
from fd_gym.radio.network.layout import Tiling, scatter, shortest, sites, tiling_of, wrapped
from fd_gym.radio.network.scenario import GridScenario
from fd_gym.radio.propagation import (
    MIN_DISTANCE_M,
    Law,
    fill_gains,
    fill_random,
    propagation,
    with_station_los,
)
from fd_gym.radio.scenario import INNER_RADIUS_M

_MAX_ROUNDS = 200
_NO_USERS = "correct channel_model, or give gains instead"
_KINDS = ("ul", "dl", "cross", "station")

LinkGains = Callable[[str, Keys, Floats, Floats], Floats]
"""(D, M, N) gains of one kind of link, between (D, M, 2) and (D, N, 2) points, users first."""


class Candidates(NamedTuple):
    """K new users in each drop, who are admitted if their cell is not yet full.

    Attributes:
        users: (D, K, …) their positions or records.
        gain_db: (D, K, links) their gains with the base stations.
        cell: (D, K) the cell that each would join.
    """

    users: Array
    gain_db: Floats
    cell: Ints


def draw_networks(
    scenario: GridScenario, seeds: Keys, drops: Ints, model: ChannelModel | None
) -> NetworkCells:
    """One network for each (seed, drop)."""
    count, cells = len(seeds), scenario.n_cells
    tiling = tiling_of(cells, scenario.site_distance_m)
    gains: LinkGains = partial(_built_in_gains, scenario, tiling)
    if model is not None:
        gains = partial(_model_gains, model, tiling)
    root = drop_keys(seeds, drops, Stream.CELL.value)
    keys = {kind: _branches(root, index) for index, kind in enumerate(_KINDS)}
    bs_at = np.tile(sites(cells, scenario.site_distance_m), (count, 1, 1))

    def fill(kind: str, users: int) -> tuple[Floats, Floats]:
        draw_more = partial(_candidates, gains, bs_at, scenario.site_distance_m, kind, users)
        return fill_cells(draw_more, keys[kind], cells, users, _NO_USERS)

    ul_at, ul = fill("ul", scenario.n_ul)
    dl_at, dl = fill("dl", scenario.n_dl)
    cross = gains("cross", keys["cross"], ul_at.reshape(count, -1, 2), dl_at.reshape(count, -1, 2))
    between = reciprocal(gains("station", keys["station"], bs_at, bs_at))
    cross = cross.reshape(*ul.shape[:3], *dl.shape[1:3])
    position = np.concatenate([ul_at, dl_at], axis=2)
    return NetworkCells(ul, dl, cross, seeds, drops, position, station_gain_db=between)


def _branches(keys: Keys, index: int) -> Keys:
    return drop_keys(keys, np.full(len(keys), index), Stream.CELL.value)


def reciprocal(between_db: Floats) -> Floats:
    """(…, B, B) gains between BSs, from their upper triangle, with −inf on the diagonal."""
    upper = np.triu(between_db, 1)
    return upper + upper.swapaxes(-1, -2) + np.diag(np.full(upper.shape[-1], -np.inf))


def _candidates(
    gains: LinkGains, bs_at: Floats, site_distance_m: float, kind: str, users: int, keys: Keys
) -> Candidates:
    nearest_m, count = min(INNER_RADIUS_M, site_distance_m / 20), bs_at.shape[1] * users
    at, home = scatter(_branches(keys, 0), bs_at[0], site_distance_m, nearest_m, count)
    gain_db = gains(kind, _branches(keys, 1), at, bs_at[: len(keys)])
    return Candidates(at, gain_db, _strongest(gain_db, home))


@kernel
def _strongest(gain_db: Floats, home: Ints) -> Ints:
    """(D, K) BSs with the highest of (D, K, B) gains. ``home`` wins a tie."""
    drops, users, cells = gain_db.shape
    best = home.copy()
    for d in range(drops):
        for k in range(users):
            for bs in range(cells):
                if gain_db[d, k, bs] > gain_db[d, k, best[d, k]]:
                    best[d, k] = bs
    return best


def fill_cells(
    draw_more: Callable[[Keys], Candidates], keys: Keys, cells: int, users: int, advice: str
) -> tuple[Array, Floats]:
    """Draw candidates until all cells are full. Return (D, B, users, …) users and their gains."""
    unfinished = np.arange(len(keys))
    new = draw_more(_branches(keys, 0))
    drops, _, links = new.gain_db.shape
    admitted = np.empty((drops, cells, users, *new.users.shape[2:]), new.users.dtype)
    gain, filled = np.empty((drops, cells, users, links)), np.zeros((drops, cells), np.int64)
    for attempt in range(1, _MAX_ROUNDS + 1):
        place = _admit(unfinished, new.cell, filled, users)
        row, k = np.nonzero(place >= 0)
        at = unfinished[row], new.cell[row, k], place[row, k]
        admitted[at], gain[at] = new.users[row, k], new.gain_db[row, k]
        unfinished = np.flatnonzero(filled.min(axis=1) < users)
        if len(unfinished) == 0:
            return admitted, gain
        new = draw_more(_branches(keys[unfinished], attempt))
    raise InputError(
        f"base station {filled[unfinished[0]].argmin()} is the strongest for too few users to "
        f"fill its cell; {advice}"
    )


@kernel
def _admit(drops: Ints, cell: Ints, filled: Ints, users: int) -> Ints:
    """Each candidate's place in its ``cell``, or −1 if that is full. They count in ``filled``."""
    place = np.empty(cell.shape, np.int64)
    for row, d in enumerate(drops):
        for k in range(cell.shape[1]):
            taken = filled[d, cell[row, k]]
            place[row, k] = taken if taken < users else -1
            filled[d, cell[row, k]] = min(taken + 1, users)
    return place


def _built_in_gains(
    scenario: GridScenario, tiling: Tiling, kind: str, keys: Keys, one: Floats, other: Floats
) -> Floats:
    model = propagation(scenario)
    between = with_station_los(model.bs_bs, scenario.station_los, scenario.site_distance_m)
    laws = {"cross": model.user_user, "station": between}
    law = laws.get(kind, model.bs_user)
    return law_gains(law, tiling, keys, one, other, np.zeros(one.shape[1]))


@kernel
def law_gains(
    law: Law, tiling: Tiling, keys: Keys, one: Floats, other: Floats, depth_m: Floats
) -> Floats:
    """(D, M, N) gains from (D, M, 2) points, each ``depth_m`` (M,) indoors, to (D, N, 2) others."""
    rows, columns = one.shape[1], other.shape[1]
    size = rows * columns
    gain = np.empty((len(keys), size))
    distance, outdoors, depth = np.empty(size), np.empty(size), np.empty(size)
    los_draw, x, y = np.empty(size), np.empty(size), np.empty(size)
    for k in range(size):
        depth[k] = depth_m[k // columns]
    for d in range(len(keys)):
        for m in range(rows):
            for n in range(columns):
                x[m * columns + n] = other[d, n, 0] - one[d, m, 0]
                y[m * columns + n] = other[d, n, 1] - one[d, m, 1]
        for k in range(size):
            east, north = wrapped(tiling, x[k], y[k])
            distance[k] = max(math.sqrt(east**2 + north**2), MIN_DISTANCE_M)
            outdoors[k] = max(distance[k] - depth[k], MIN_DISTANCE_M)
        fill_random(branch(keys[d], 0), los_draw, x, y, 0, size)
        fill_gains(law, distance, outdoors, los_draw, x, y, gain[d])
    return gain.reshape(len(keys), rows, columns)


def _model_gains(
    model: ChannelModel, tiling: Tiling, kind: str, keys: Keys, one: Floats, other: Floats
) -> Floats:
    """The gains of the user's channel model. A base station has no link to itself."""
    gain = np.zeros((len(keys), one.shape[1], other.shape[1]))
    rows, columns = np.nonzero(np.triu(gain[0] == 0, 1) if kind == "station" else gain[0] == 0)
    for d in range(len(keys) if len(rows) else 0):
        links = links_between(tiling, kind, one[d, rows], other[d, columns])
        gain[d, rows, columns] = call_model(model, links, keys[d])
    return gain


def links_between(tiling: Tiling, kind: str, near: Floats, far: Floats) -> Links:
    """Links from (L, 2) points to the nearest copies of others. In DL, those others send."""
    offset = shortest(tiling, far - near)
    distance = np.maximum(np.linalg.norm(offset, axis=1), MIN_DISTANCE_M)
    tx, rx = (near + offset, near) if kind == "dl" else (near, near + offset)
    return Links(np.full(len(near), kind), tx, rx, distance)
