"""FDNetwork-v0 on the leaderboard.

``python -m fd_scripts.studies.network.leaderboard`` tunes the baselines for every case anew.
"""

from itertools import product

from fd_baselines.network.catalogue import ONLY_BY_NAME
from fd_baselines.network.settings import FOR_PACKETS, TUNED, PowerControl
from fd_gym.envs.network.scenario import NetworkScenario
from fd_scripts.cli.app import run
from fd_scripts.studies.leaderboard import bounds
from fd_scripts.studies.leaderboard.comparisons import (
    PACKET_DELAY,
    STABLE_LOAD,
    UNFINISHED,
    Comparison,
    Settings,
    at_load,
)

_CASES: dict[str, Settings] = {
    "19 cells": {"n_cells": 19},
    "indoors: `inh`, 20 m": {"propagation": "inh", "site_distance_m": 20},
    **{f"7 cells, {x} Mbit/s": at_load(x) for x in (0.1, 0.5)},
}
# Each case's `PowerControl` for the baselines in `TUNED`, which holds those of the default case.
_CONTROLS: dict[str, list[tuple[float, float, float, float]]] = {
    "19 cells": [(0.5, 0.39, 89, 102), (0.48, 0.44, 93, 105), (0.39, 0.54, 82, 80)],
    "indoors: `inh`, 20 m": [(0, 0, 0, 0), (0.05, 0.05, 178, 202), (0, 0, 0, 0)],
    "7 cells, 0.1 Mbit/s": [(0.65, 0.89, 79, 88), (0.58, 0.55, 90, 96), (0.57, 0.25, 80, 67)],
    "7 cells, 0.5 Mbit/s": [(0.39, 0.05, 84, 171), (0.58, 0.32, 89, 107), (0, 0, 0, 0)],
}
_PRICES = ("packet_exponent", "se_exponent", "price_scale", "held_discount", "home_discount")
# Indoors, the search found nothing better than the defaults of priced-tones.
_PRICED = {
    "priced": {
        "indoors: `inh`, 20 m": (0.14, 1.4, 2.6, 1.2, 0.14),
        "7 cells, 0.1 Mbit/s": (0.15, 2.7, 1.1, 1.1, 0.24),
        "7 cells, 0.5 Mbit/s": (0.13, 2.0, 2.8, 1.4, 0.56),
        "4 + 8 users, UL 0.15 and DL 0.4 Mbit/s": (0.1, 3.9, 5.1, 1.3, 0.18),
        "5 channels, 0.2 Mbit/s": (0.13, 2.9, 3.4, 1.3, 0.94),
        "`station_los` 0.75": (0.2, 2.4, 2.9, 1.4, 0.42),
        "sites 80 m apart": (0.3, 3.4, 5.5, 1.5, 0.2),
        "19 cells": (0.21, 2.9, 7.1, 2.0, 0.72),
    },
    "priced-tones": {
        "7 cells, 0.1 Mbit/s": (0.49, 2.8, 13.0, 0.35, 0.5),
        "4 + 8 users, UL 0.15 and DL 0.4 Mbit/s": (1.1, 4.2, 13.0, 0.42, 0.59),
        "5 channels, 0.2 Mbit/s": (0.36, 2.9, 9.8, 0.68, 1.3),
        "`station_los` 0.75": (0.62, 3.0, 8.3, 0.77, 1.4),
        "sites 80 m apart": (0.51, 5.0, 13.0, 0.85, 1.0),
        "7 cells, 0.5 Mbit/s": (0.27, 2.0, 9.4, 0.63, 1.2),
        "19 cells": (0.43, 2.9, 11.0, 0.75, 1.1),
    },
}


def _tuned(case: str) -> dict[str, Settings]:
    own: dict[str, Settings] = {}
    if case in _CONTROLS:
        controls = zip(TUNED, _CONTROLS[case], strict=True)
        own = {name: PowerControl(*x)._asdict() for name, x in controls}
        own["proportional-fair"] = own["fractional-power"]
    for name, by_case in _PRICED.items():
        if case in by_case:
            own[name] = dict(zip(_PRICES, by_case[case], strict=True))
    return own


# The policies that set priorities, and those that choose channels.
_PRIORITIES = ("max-weight", "max-weight, exponent 0.25", *TUNED, "proportional-fair", "station")
_CHANNELS = (*FOR_PACKETS, "linker", "linker-tones")
# More cases from the linkers' training ranges. Only the policies that choose channels run in them.
_LINKER_CASES: dict[str, Settings] = {
    "4 + 8 users, UL 0.15 and DL 0.4 Mbit/s": {
        "n_ul": 4,
        "ul_load_mbps": 0.15,
        "dl_load_mbps": 0.4,
    },
    "5 channels, 0.2 Mbit/s": at_load(0.2, n_channels=5),
    "`station_los` 0.75": {"station_los": 0.75},
    "sites 80 m apart": {"site_distance_m": 80},
}
NETWORK = Comparison(
    title=NetworkScenario.env_id,
    env_id=NetworkScenario.env_id,
    intro="This table includes the policies of [FDNetworkDirect-v0]"
    "(../environments/network-direct.md), which has the same network and traffic. [The baselines]"
    "(../environments/network-baselines.md) whose names give an exponent are set for the delay of "
    "a packet, whereas their defaults suit the delay of a bit. The bound has no interference at "
    "all. The default load, 0.3 Mbit/s, overloads the weaker policies. Fractional power control, "
    "`priced` and `priced-tones` are tuned anew for each of the other cases.",
    metrics=(PACKET_DELAY, UNFINISHED, STABLE_LOAD),
    more_metrics=("delay_ms", "p95_delay_ms", "ul_delay_ms", "dl_delay_ms", "full_duplex_share"),
    more_baselines={
        **{name: (name, {}) for name in ONLY_BY_NAME if name != "m-lwdf"},
        "max-weight, exponent 0.25": ("max-weight", {"queue_exponent": 0.25}),
        "fractional-power, exponent 0.25": ("fractional-power", {"queue_exponent": 0.25}),
        "central, exponent 0.2": ("central", {"central_exponent": 0.2}),
        "fplinq, exponent 0.25": ("fplinq", {"fplinq_exponent": 0.25}),
    },
    cases=_CASES | _LINKER_CASES,
    tuned={case: _tuned(case) for case in _CASES | _LINKER_CASES},
    policies={
        **dict.fromkeys(_CASES, (*_PRIORITIES, *_CHANNELS)),
        **dict.fromkeys(_LINKER_CASES, _CHANNELS),
    },
    drops_share=0.2,
    stable=("max-weight", "fractional-power", *FOR_PACKETS),
    stability_share=0.012,
    bound=bounds.no_interference,
)


def retune() -> None:
    """Tune the baselines for each case of the leaderboard, and print their settings."""
    from fd_scripts.studies.network.packet_tuning import settings_for
    from fd_scripts.studies.network.tuning import tune

    print({name: tune(name, NetworkScenario(), drops=96, trials=50) for name in TUNED}, flush=True)
    for case, settings in _CASES.items():
        scenario = NetworkScenario(**settings)
        drops = 224 // scenario.n_cells
        print(f"{case!r}: {[tuple(tune(name, scenario, drops)) for name in TUNED]},", flush=True)
    for name, (case, settings) in product(_PRICED, NETWORK.cases.items()):
        found = settings_for(name, NetworkScenario(**settings))
        print(f"{name}, {case!r}: {tuple(found[key] for key in _PRICES)},", flush=True)


if __name__ == "__main__":
    raise SystemExit(run(retune, is_study=True))
