"""The search for the settings of FDFullBuffer-v0's baselines, on drops that no test uses.

``python -m fd_scripts.studies.full_buffer.tuning`` starts from those that are shipped.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

import fd_gym
from fd_baselines.full_buffer.catalogue import catalogue
from fd_baselines.full_buffer.local import Duplex
from fd_baselines.full_buffer.settings import TUNED
from fd_baselines.settings import PolicySettings
from fd_gym.arrays import Floats
from fd_gym.envs.base.policy import Policy
from fd_gym.envs.full_buffer.scenario import FullBufferScenario
from fd_gym.files.gains import Gains
from fd_scripts.cli.app import run

_SEED, _DROPS, _SLOTS = 1000, 16, 60
_STEPS = {"price_scale": 0.4, "held_discount": 0.3, "dl_price_factor": 0.3, "harm_exponent": 0.15}
_HIGHEST = {"harm_exponent": 2, "held_discount": 10, "harm_floor": 1e9, "harm_scale": 1e9}


def baseline(name: str, duplex: Duplex = "full", **settings: float) -> Policy:
    return catalogue(PolicySettings(**settings), duplex)[name]  # type: ignore[arg-type]


def settings_for(
    name: str,
    scenario: FullBufferScenario,
    trials_per_setting: int = 7,
    make: Callable[..., Policy] = baseline,
    gains: Gains | None = None,
    start: dict[str, float] | None = None,
) -> dict[str, float]:
    """The keywords of ``fd_baselines.policies`` with the highest objective in this scenario.

    COBYQA searches their logarithms. It scores ``make(name, **settings)`` on the same short
    episodes in every trial: in all the drops of ``gains``, or else in drawn ones. It begins at the
    shipped values, or at ``start``. The search is local, so another start may give a better result.
    """
    drops = _DROPS if gains is None else None
    first = TUNED[scenario.weights][name]._asdict() | (start or {})
    scenario = replace(scenario, n_slots=min(scenario.n_slots, _SLOTS))

    def settings_at(point: Floats) -> dict[str, float]:
        factors = np.exp(point * [_STEPS.get(key, 1.0) for key in first])
        return {
            key: float(f"{min(first[key] * factor, _HIGHEST.get(key, 100)):.2g}")
            for key, factor in zip(first, factors, strict=True)
        }

    def loss(point: Floats) -> float:
        policies = {name: make(name, **settings_at(point))}
        report = fd_gym.evaluate(policies, scenario, gains=gains, drops=drops, seed=_SEED)
        return -float(np.log(report.per_drop[name]["objective"].mean()))

    options = {"maxfev": trials_per_setting * len(first), "final_tr_radius": 0.1}
    return settings_at(minimize(loss, np.zeros(len(first)), method="COBYQA", options=options).x)


def retune() -> None:
    """Tune the baselines for each objective, and print their settings."""
    for weights, tuned in TUNED.items():
        scenario = FullBufferScenario(weights=weights)  # type: ignore[arg-type]
        for name in tuned:
            print(weights, name, tuple(settings_for(name, scenario).values()), flush=True)


if __name__ == "__main__":
    raise SystemExit(run(retune, is_study=True))
