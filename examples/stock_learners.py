"""Train the recipes with three seeds, score them, and keep the figures for the leaderboard.

Each name replaces its own entry in the results file, and leaves the others.
"""

import argparse
import json
import platform
import time
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
from recipes import CELL, NETWORK, OFFICE, RECIPES, SUBBAND, TRAFFIC, untrained
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO, SAC

import fd_baselines
import fd_gym

SEEDS = (1000, 2000, 3000)  # A seed uses one stream for each cell or network, so these share none.
FIGURE = {
    CELL: "share_of_optimum",
    TRAFFIC: "delay_ms",
    NETWORK: "delay_ms",
    SUBBAND: "packet_delay_ms",
}
RIVAL = {CELL: "greedy", TRAFFIC: "max-weight", NETWORK: "fractional-power", SUBBAND: "tuned"}
OTHER_SIZES = {CELL: (6, 50), TRAFFIC: (4, 16), NETWORK: (), SUBBAND: ()}  # Users on each side.
FEWER_DROPS = {NETWORK: 5, SUBBAND: 40}  # A network is many cells, so it needs far fewer drops.
SETTINGS = {SUBBAND: OFFICE}

RUNS = RECIPES | {  # With no setting changed.
    "cell-masked-defaults": (MaskablePPO, "MlpPolicy", CELL, 4, 32_768, {}),
    "cell-ppo-defaults": (PPO, "MlpPolicy", CELL, 4, 32_768, {}),
    "cell-dqn-defaults": (DQN, "MlpPolicy", CELL, 16, 200_000, {}),
    "traffic-ppo-defaults": (PPO, "MlpPolicy", TRAFFIC, 16, 786_432, {}),
    "traffic-sac-defaults": (SAC, "MlpPolicy", TRAFFIC, 16, 32_000, {}),
}


def over_second_best(observation):
    places = observation.reshape(len(observation), -1, 6)
    return np.where(places[..., 0] > 0, places[..., 4], -2).argmax(axis=1)


def fixed_rules(view):
    """What needs no learning: the rival, and rules of one line on the view."""
    rule = partial(fd_gym.step_policy, env=view, batched=True)
    own = {
        CELL: {
            "always the first place": rule(lambda: lambda seen: np.zeros(len(seen), int)),
            "most over the second best": rule(lambda: over_second_best),
        },
        TRAFFIC: {"equal priorities": rule(lambda: lambda seen: np.zeros_like(seen[:, ::6]))},
    }
    return fd_baselines.policies(RIVAL[view], env=view) | own.get(view, {})


def score(policy, view, drops, users=None):
    """The view's figure on the test drops, and its paired difference from the rival's.

    Where that is not the delay of packets, and there are packets, theirs is given too.
    """
    settings = SETTINGS.get(view, {}) | ({"n_ul": users, "n_dl": users} if users else {})
    drops = max(2, drops // FEWER_DROPS.get(view, 1))
    policies = {"it": policy} | fd_baselines.policies(RIVAL[view], env=view)
    report = fd_gym.evaluate(policies, env=view, drops=drops, seed=0, jobs=1, **settings)
    figures, differences = report.summary()["policies"]["it"], report.difference("it", RIVAL[view])

    def compared(figure):
        return {"score": figures[figure], "minus_rival": differences[figure]}

    entry = {"drops": drops, **compared(FIGURE[view])}
    if "packet_delay_ms" in figures.keys() - {FIGURE[view]}:
        entry["packets"] = compared("packet_delay_ms")
    return entry


def at_other_sizes(policy, view, drops):
    return {str(users): score(policy, view, drops, users) for users in OTHER_SIZES[view]}


def describe(recipe):
    algorithm, policy, view, n_envs, steps, settings = recipe
    return {
        "algorithm": algorithm.__name__,
        "policy": getattr(policy, "__name__", policy),
        "view": view,
        "n_envs": n_envs,
        "steps": steps,
        "settings": {key: repr(value) for key, value in settings.items()},
    }


def measure(recipe, drops):
    entry, seconds, models = describe(recipe), [], []
    view = entry["view"]
    before = score([untrained(recipe, seed) for seed in SEEDS], view, drops)["score"]
    for seed in SEEDS:
        start = time.process_time()
        models.append(untrained(recipe, seed).learn(entry["steps"]))
        seconds.append(round(time.process_time() - start, 1))
    entry |= {"seeds": SEEDS, "cpu_seconds": seconds, "untrained": before}
    if hasattr(models[0].policy, "resized"):
        entry["other_sizes"] = at_other_sizes(models, view, drops)
    libraries = {name: version(name) for name in ("stable-baselines3", "torch")}
    return entry | score(models, view, drops) | {"machine": platform.machine(), **libraries}


def measure_rules(drops):
    return [
        {"name": name, "view": view, "other_sizes": at_other_sizes(policy, view, drops)}
        | score(policy, view, drops)
        for view in FIGURE
        for name, policy in fixed_rules(view).items()
    ]


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    known = ["rules", *RUNS]
    parser.add_argument("names", nargs="*", help=f"of {', '.join(known)}; by default all")
    parser.add_argument("--drops", type=int, default=2000, help="test drops (2000)")
    parser.add_argument("--out", type=Path, default=Path("stock_learners.json"), help="the results")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.names if name not in known]:
        parser.error(f"there is no recipe {unknown[0]}; choose from {', '.join(known)}")
    if options.drops < 2:
        parser.error(f"--drops must be at least 2, not {options.drops}")
    head = {"format_version": 1, "drops": options.drops}
    try:
        results = (
            json.loads(options.out.read_text()) if options.out.exists() else head | {"runs": {}}
        )
        is_ours = head.items() <= results.items() and "runs" in results
    except (OSError, ValueError, AttributeError):
        is_ours = False
    if not is_ours:
        parser.error(
            f"{options.out} holds no results for {options.drops} drops; give another --out"
        )
    options.out.parent.mkdir(parents=True, exist_ok=True)

    for name in options.names or known:
        if name == "rules":
            results["rules"] = measure_rules(options.drops)
        else:
            run = results["runs"][name] = measure(RUNS[name], options.drops)
            scores = ", ".join(f"{mean:.4f}" for mean in run["score"]["seed_means"])
            start = f"{run['untrained']['mean']:.4f}"
            print(f"{name}: from {start} to {scores}, in {run['cpu_seconds']} s", flush=True)
        draft = options.out.with_suffix(".draft")
        draft.write_text(json.dumps(results, indent=1) + "\n")
        draft.replace(options.out)


if __name__ == "__main__":
    main()
