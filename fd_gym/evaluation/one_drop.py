"""The picture of one drop under several policies."""

from dataclasses import replace
from typing import Any

from matplotlib.figure import Figure

from fd_gym.envs.base.episodes import Episodes
from fd_gym.envs.base.policy import Policy
from fd_gym.envs.base.source import Source
from fd_gym.envs.single import single_env
from fd_gym.evaluation.chunk import Policies, blaming
from fd_gym.plots.canvas import plain
from fd_gym.radio.cells import Cells


def draw_drop(source: Source, cells: Cells, policies: Policies) -> Figure:
    """The environment's own comparison, or else each policy's last frame, one under the other."""
    viewer = source.environment.viewer()
    if viewer.compare is not None:
        judge, outcomes = source.judge(cells), {}
        for name, policy in policies.items():
            with blaming(name):
                outcomes[name] = policy.outcome(source, judge)
                judge.score(outcomes[name])  # It refuses what is not valid.
        return viewer.compare(judge, outcomes)
    ended = {}
    for name, policy in policies.items():
        with blaming(name):
            ended[name] = _play(replace(source, replay=cells), policy)
    width, height = viewer.size(next(iter(ended.values())))
    figure = Figure((width, (height + 0.3) * len(ended)), layout="constrained")
    parts: Any = figure.subfigures(len(ended), squeeze=False)
    for part, (name, episodes) in zip(parts.flat, ended.items(), strict=True):
        viewer.draw(part, episodes)
        part.suptitle(plain(name), fontweight="bold")
    for alike in zip(*(part.axes for part in parts.flat), strict=False):  # One scale for all.
        tallest = max(
            (panel.get_ylim() for panel in alike), key=lambda ends: abs(ends[1] - ends[0])
        )
        for panel in alike:
            panel.set_ylim(tallest)
    return figure


def _play(source: Source, policy: Policy) -> Episodes:
    """The source under the policy's own view, rules and settings, played to its end."""
    source = policy.playing(source)
    env = single_env(source.environment.id, scenario=source)
    policy.play(env, None)
    return env.episodes
