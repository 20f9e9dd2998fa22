"""FDNetwork-v0 on the leaderboard.

``python -m fd_scripts.studies.network.contest`` tunes the power control of every cell anew.
"""

from fd_baselines.network.catalogue import CHOOSING_CHANNELS, ONLY_BY_NAME
from fd_baselines.network.settings import TUNED, PowerControl
from fd_gym.envs.network.scenario import NetworkScenario
from fd_scripts.studies.leaderboard.contests import (
    BEST,
    DELAY,
    PACKET_DELAY,
    UNFINISHED,
    Contest,
    Figure,
    Settings,
    at_load,
)

_CELLS: dict[str, Settings] = {
    "19 cells": {"n_cells": 19},
    "indoors: `inh`, 20 m": {"propagation": "inh", "site_distance_m": 20},
    **{f"7 cells, {x} Mbit/s": at_load(x) for x in (0.1, 0.5)},
}
# In the order of `TUNED`, which holds those of the default cell.
_CONTROLS: dict[str, list[tuple[float, float, float, float]]] = {
    "19 cells": [(0.5, 0.39, 89, 102), (0.48, 0.44, 93, 105), (0.39, 0.54, 82, 80)],
    "indoors: `inh`, 20 m": [(0, 0, 0, 0), (0.05, 0.05, 178, 202), (0, 0, 0, 0)],
    "7 cells, 0.1 Mbit/s": [(0.65, 0.89, 79, 88), (0.58, 0.55, 90, 96), (0.57, 0.25, 80, 67)],
    "7 cells, 0.5 Mbit/s": [(0.39, 0.05, 84, 171), (0.58, 0.32, 89, 107), (0, 0, 0, 0)],
}


def _tuned(controls: list[tuple[float, float, float, float]]) -> dict[str, Settings]:
    own = {name: PowerControl(*x)._asdict() for name, x in zip(TUNED, controls, strict=True)}
    return {**own, "proportional-fair": own["fractional-power"]}


_CENTRAL_FOR_PACKETS = {
    "central, exponent 0.2": ("central", {"central_exponent": 0.2}),
    "fplinq, exponent 0.25": ("fplinq", {"fplinq_exponent": 0.25}),
}
_P95 = Figure("p95_delay_ms", "95th-percentile user's bit delay (ms)", ".1f", lower_is_better=True)
NETWORK = Contest(
    env_id=NetworkScenario.env_id,
    intro="The default network. [The baselines](../environments/network-baselines.md) are tuned "
    "for bit delay on other drops, and the rows with a lower exponent favour packets. A central "
    "one sees every gain and queue, and all others only their own cell's.",
    other_intro="Mean packet delay in ms. Power control is tuned for each row, and the best "
    "baseline is the row's best in that delay, of those that are not central.",
    figures=(
        PACKET_DELAY,
        UNFINISHED,
        DELAY,
        _P95,
        Figure("ul_delay_ms", "UL bit delay (ms)", ".1f"),
        Figure("dl_delay_ms", "DL bit delay (ms)", ".1f"),
        Figure("full_duplex_share", "busy channels in full duplex", ".1%"),
    ),
    duels=((PACKET_DELAY, BEST), (_P95, BEST)),
    shown=("max-weight", *TUNED, "wmmse", "central"),
    variants={
        **{name: (name, {}) for name in ONLY_BY_NAME},
        "max-weight, exponent 0.25": ("max-weight", {"queue_exponent": 0.25}),
        "fractional-power, exponent 0.25": ("fractional-power", {"queue_exponent": 0.25}),
        **_CENTRAL_FOR_PACKETS,
        "blind, exponent 0.5": ("blind", {"blind_exponent": 0.5}),
    },
    cells=_CELLS,
    tuned={cell: _tuned(controls) for cell, controls in _CONTROLS.items()},
    central=("wmmse", *CHOOSING_CHANNELS, *_CENTRAL_FOR_PACKETS),
    drops_share=0.2,
    stability_share=0.006,
)


def retune() -> None:
    from fd_scripts.studies.network.tuning import tune

    print({name: tune(name, NetworkScenario(), drops=96, trials=50) for name in TUNED}, flush=True)
    for cell, settings in _CELLS.items():
        scenario = NetworkScenario(**settings)
        drops = 224 // scenario.n_cells
        print(f"{cell!r}: {[tuple(tune(name, scenario, drops)) for name in TUNED]},", flush=True)


if __name__ == "__main__":
    retune()
