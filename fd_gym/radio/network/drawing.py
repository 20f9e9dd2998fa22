"""Drawing networks: users fall anywhere and join their strongest station, until all are full."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fd_gym.arrays import Floats, Ints, Keys
from fd_gym.errors import InputError
from fd_gym.kernels.jit import kernel
from fd_gym.kernels.streams import Stream, branch, drop_keys, uniform
from fd_gym.radio.drops import ChannelModel, Links, ask_model
from fd_gym.radio.network.cells import NetworkCells
from fd_gym.radio.network.layout import Tiling, shortest, sites, tiling_of, wrapped
from fd_gym.radio.network.scenario import GridScenario
from fd_gym.radio.propagation import (
    MIN_DISTANCE_M,
    Law,
    fill_random,
    gain_db,
    propagation,
    with_station_los,
)
from fd_gym.radio.scenario import INNER_RADIUS_M

_MAX_ROUNDS = 200
_KINDS = ("ul", "dl", "cross", "station")

LinkGains = Callable[[str, Keys, Floats, Floats], Floats]
"""(D, M, N) gains of one kind of link, between (D, M, 2) and (D, N, 2) points, users first."""


def draw_networks(
    scenario: GridScenario, seeds: Keys, drops: Ints, model: ChannelModel | None
) -> NetworkCells:
    """One network for each (seed, drop)."""
    count, cells = len(seeds), scenario.n_cells
    tiling = tiling_of(cells, scenario.site_distance_m)
    gains: LinkGains = partial(_own_gains, scenario, tiling)
    if model is not None:
        gains = partial(_model_gains, model, tiling)
    root = drop_keys(seeds, drops, Stream.CELL.value)
    keys = {kind: _branches(root, index) for index, kind in enumerate(_KINDS)}
    stations = np.tile(sites(cells, scenario.site_distance_m), (count, 1, 1))
    fill = partial(_fill_cells, gains, stations, scenario.site_distance_m)
    ul_at, ul = fill("ul", keys["ul"], scenario.n_ul)
    dl_at, dl = fill("dl", keys["dl"], scenario.n_dl)
    cross = gains("cross", keys["cross"], ul_at.reshape(count, -1, 2), dl_at.reshape(count, -1, 2))
    between = np.triu(gains("station", keys["station"], stations, stations), 1)
    between = between + between.swapaxes(1, 2) + np.diag(np.full(cells, -np.inf))
    cross = cross.reshape(*ul.shape[:3], *dl.shape[1:3])
    position = np.concatenate([ul_at, dl_at], axis=2)
    return NetworkCells(ul, dl, cross, seeds, drops, position, station_gain_db=between)


def _branches(keys: Keys, index: int) -> Keys:
    return drop_keys(keys, np.full(len(keys), index), Stream.CELL.value)


def _fill_cells(
    gains: LinkGains, stations: Floats, site_distance_m: float, kind: str, keys: Keys, users: int
) -> tuple[Floats, Floats]:
    """One side's (D, B, users, 2) positions and (D, B, users, B) gains."""
    drops, cells, _ = stations.shape
    at, gain = np.empty((drops, cells, users, 2)), np.empty((drops, cells, users, cells))
    filled, unfinished = np.zeros((drops, cells), np.int64), np.arange(drops)
    for attempt in range(_MAX_ROUNDS):
        own = _branches(keys[unfinished], attempt)
        new_at, home = _scatter(_branches(own, 0), stations[0], site_distance_m, cells * users)
        new_gain = gains(kind, _branches(own, 1), new_at, stations[unfinished])
        _admit(unfinished, new_at, home, new_gain, filled, at, gain)
        unfinished = np.flatnonzero(filled.min(axis=1) < users)
        if len(unfinished) == 0:
            return at, gain
    raise InputError(
        f"under channel_model, station {filled[unfinished[0]].argmin()} is the strongest for too "
        f"few of {_MAX_ROUNDS * cells * users:,} users to fill its cell; give gains instead"
    )


@kernel
def _scatter(keys: Keys, stations: Floats, distance_m: float, count: int) -> tuple[Floats, Ints]:
    """Uniform points that are not right under a station, and the hexagon that each lies in."""
    at, home = np.empty((len(keys), count, 2)), np.empty((len(keys), count), np.int64)
    nearest_m = min(INNER_RADIUS_M, distance_m / 20)
    for d in range(len(keys)):
        k = index = 0
        while k < count:
            cell = int(uniform(keys[d], index) * len(stations))
            east = (uniform(keys[d], index + 1) - 0.5) * distance_m
            north = (uniform(keys[d], index + 2) - 0.5) * distance_m * (2 / 3**0.5)
            at[d, k, 0], at[d, k, 1] = stations[cell, 0] + east, stations[cell, 1] + north
            home[d, k] = cell
            inside = abs(east) + 3**0.5 * abs(north) <= distance_m
            k += inside & (east**2 + north**2 >= nearest_m**2)
            index += 3
    return at, home


@kernel
def _admit(
    drops: Ints,
    new_at: Floats,
    home: Ints,
    new_gain: Floats,
    filled: Ints,
    at: Floats,
    gain: Floats,
) -> None:
    """Give each new user to its strongest station, if that has room. The nearest wins a tie."""
    _, cells, users, _ = gain.shape
    for row, d in enumerate(drops):
        for k in range(home.shape[1]):
            best, strongest = home[row, k], new_gain[row, k, home[row, k]]
            for station in range(cells):
                if new_gain[row, k, station] > strongest:
                    best, strongest = station, new_gain[row, k, station]
            place = filled[d, best]
            if place < users:
                filled[d, best] += 1
                at[d, best, place, 0], at[d, best, place, 1] = new_at[row, k, 0], new_at[row, k, 1]
                for station in range(cells):
                    gain[d, best, place, station] = new_gain[row, k, station]


def _own_gains(
    scenario: GridScenario, tiling: Tiling, kind: str, keys: Keys, one: Floats, other: Floats
) -> Floats:
    model = propagation(scenario)
    between = with_station_los(
        model.station_station, scenario.station_los, scenario.site_distance_m
    )
    laws = {"cross": model.user_user, "station": between}
    return _law_gains(laws.get(kind, model.station_user), tiling, keys, one, other)


@kernel
def _law_gains(law: Law, tiling: Tiling, keys: Keys, one: Floats, other: Floats) -> Floats:
    rows, columns = one.shape[1], other.shape[1]
    size = rows * columns
    gain = np.empty((len(keys), size))
    square, luck, x, y = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for d in range(len(keys)):
        for m in range(rows):
            for n in range(columns):
                x[m * columns + n] = other[d, n, 0] - one[d, m, 0]
                y[m * columns + n] = other[d, n, 1] - one[d, m, 1]
        for k in range(size):
            east, north = wrapped(tiling, x[k], y[k])
            square[k] = east**2 + north**2
        fill_random(branch(keys[d], 0), luck, x, y, 0, size)
        for k in range(size):
            gain[d, k] = gain_db(law, square[k], luck[k], x[k], y[k])
    return gain.reshape(len(keys), rows, columns)


def _model_gains(
    model: ChannelModel, tiling: Tiling, kind: str, keys: Keys, one: Floats, other: Floats
) -> Floats:
    """The far end of each link is moved to its nearest copy. A station has no link to itself."""
    gain = np.zeros((len(keys), one.shape[1], other.shape[1]))
    rows, columns = np.nonzero(np.triu(gain[0] == 0, 1) if kind == "station" else gain[0] == 0)
    for d in range(len(keys) if len(rows) else 0):
        near = one[d, rows]
        way = shortest(tiling, other[d, columns] - near)
        distance = np.maximum(np.linalg.norm(way, axis=1), MIN_DISTANCE_M)
        tx, rx = (near + way, near) if kind == "dl" else (near, near + way)
        links = Links(np.full(len(rows), kind), tx, rx, distance)
        gain[d, rows, columns] = ask_model(model, links, keys[d])
    return gain
