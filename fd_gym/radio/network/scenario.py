"""The settings that say where a network's cells stand."""

from dataclasses import dataclass

from fd_gym.radio.scenario import CellScenario
from fd_gym.settings import setting

MAX_CELLS = 100


@dataclass(frozen=True, kw_only=True)
class GridScenario(CellScenario):
    """The paper's cell, repeated on a grid of hexagons."""

    n_cells: int = setting(7, "Cells: 1, 3, 7 or 19, unless gains are given", 1, MAX_CELLS)
    site_distance_m: float = setting(200.0, "Distance between neighbouring stations", 5, 100_000)
