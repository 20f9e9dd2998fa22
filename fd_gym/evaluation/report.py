"""The result of an evaluation."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import fd_gym
from fd_gym.arrays import Floats, Metrics
from fd_gym.envs.base.config import Config
from fd_gym.envs.base.metrics import difference_key
from fd_gym.errors import InputError, unknown
from fd_gym.evaluation import rows
from fd_gym.evaluation.repeating import given_options, own_problem, repeating_file
from fd_gym.evaluation.rows import FORMAT_VERSION
from fd_gym.evaluation.table import Summary, format_summary
from fd_gym.files.atomic import to_json, write_text
from fd_gym.files.saving import saving_run
from fd_gym.files.scenario_file import FILE_NAME, ScenarioFile, write_scenario_file
from fd_gym.radio.network.cells import NetworkCells
from fd_gym.radio.scenario import BaseScenario
from fd_gym.statistics import ratio_of_medians, summarise, summarise_share

if TYPE_CHECKING:  # Loading matplotlib takes a while, and pandas is optional.
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from fd_gym.plots.cdf import Panel

USERS_CSV = "users.csv"
ALLOCATIONS_CSV = "allocations.csv"  # Its name under --allocations.
FILES = (
    *("summary.json", "drops.csv", "cdf.png", FILE_NAME),
    *(USERS_CSV, ALLOCATIONS_CSV, "users.png", "packets.csv", "packets.png"),
)
_NEWER_COLUMNS = (  # Those added to drops.csv after release 0.2.0, oldest first.
    *("packet_delay_ms", "unfinished_share", "ul_busy_share", "dl_busy_share"),
    *("late_share", "ul_satisfied_share", "dl_satisfied_share", "mean_reward"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The result of `evaluate`. Print it to see the table of results.

    Attributes:
        drops: The number of drops that were scored.
        seed: The seed of those drops.
        per_seed: ``per_seed[policy][metric]`` has the shape (training seeds, drops). It has one
            row, unless the policy was a list.
        per_user: ``per_user[policy][metric]`` has the shape (training seeds, drops, users). Users
            are listed cell by cell, UL first. It is empty unless `evaluate` had ``per_user=True``.

    Example:
        >>> report = fd_gym.evaluate(fd_baselines.policies("hd"), n_ul=2, n_dl=2, drops=3)
        >>> report.per_seed["hd"]["weighted_se"].shape
        (1, 3)
    """

    config: Config
    drops: int
    seed: int
    per_seed: dict[str, Metrics]
    per_user: dict[str, Metrics]
    _unlisted: dict[str, Metrics]  # Scored only so that the others can be compared with them.
    _pooled: dict[str, Summary]  # Each policy's metrics over the users of all drops.
    _levels: dict[str, str]  # The knowledge level of each policy in a network.
    _packets: dict[str, list[Metrics]]  # If asked for, the packets of each training seed.
    _packets_per_drop: dict[str, float]  # Of the user's traffic, in each direction.
    _inputs: dict[str, Path] = field(default_factory=dict)  # `save` must not overwrite these.

    @property
    def scenario(self) -> BaseScenario:
        """The scenario that was evaluated."""
        return self.config.scenario

    @property
    def source(self) -> Config:
        """The name that ``config`` had up to release 0.4.0."""
        return self.config

    @cached_property
    def per_drop(self) -> dict[str, Metrics]:
        """``per_drop[policy][metric]`` has each drop's value, averaged over the training seeds."""
        return {
            name: {key: x[0] if len(x) == 1 else x.mean(axis=0) for key, x in metrics.items()}
            for name, metrics in self.per_seed.items()
        }

    def summary(self) -> Summary:
        """Summarise the evaluation, as ``fd-gym evaluate --json`` does.

        Returns:
            A dict that can be written as JSON. It has the run's settings and, under "policies",
            the mean, the median and the 95 % confidence interval of each policy's metrics.

        Example:
            >>> report = fd_gym.evaluate(fd_baselines.policies("hd"), n_ul=2, n_dl=2, drops=3)
            >>> sorted(report.summary()["policies"]["hd"]["weighted_se"])
            ['ci95', 'mean', 'median']
        """
        config, gains = self.config, self.config.gains
        given_drops = len(gains or ())
        only_some_runs = {
            "keywords": given_options(config),
            "traffic": config.traffic and config.traffic.name,
            "reward": own_problem(config).get("reward"),
            "repeated_gains": given_drops if given_drops < self.drops else None,
            "absent_users": isinstance(gains, NetworkCells) and int((~gains.present).sum()),
            "central": [name for name, level in self._levels.items() if level == "central"],
            "levels": dict(self._levels),
        }
        newer = {
            "packets_per_drop": dict(self._packets_per_drop),
            "identical_repeats": [name for name in self.per_seed if name in self._identical],
        }
        return {
            "format_version": FORMAT_VERSION,
            "fd_gym_version": fd_gym.__version__,
            "env": config.env_class.id,
            "scenario": {name: config.settings[name].value for name in self.scenario.names()},
            **{key: value for key, value in only_some_runs.items() if value},
            "drops": self.drops,
            "seed": self.seed,
            "policies": {name: self._summarise(name) for name in self.per_seed},
            **{key: value for key, value in newer.items() if value},
        }

    def difference(self, policy: str, other: str) -> Summary:
        """Subtract one policy's main metrics from another's, drop by drop.

        Args:
            policy: The name of a policy in this report.
            other: The name of the policy whose metrics are subtracted.

        Returns:
            For each main metric, the mean and the median of the difference, and its paired 95 %
            confidence interval.

        Raises:
            InputError: If the report has no policy of either name.

        Example:
            >>> policies = fd_baselines.policies("auction", "hd")
            >>> report = fd_gym.evaluate(policies, n_ul=2, n_dl=2, drops=3)
            >>> low, high = report.difference("auction", "hd")["weighted_se"]["ci95"]
        """
        scored = self._unlisted | self.per_seed
        for name in (policy, other):
            if name not in scored:
                raise unknown("policy", name, map(str, scored))
        keys = [key for key in self.config.env_class.metric_spec.metrics if key in scored[policy]]
        if policy == other:  # Its seeds are then paired too.
            entry = {key: summarise(scored[policy][key] - scored[other][key]) for key in keys}
        else:
            entry = {k: self._summary_of(k, scored[policy][k], scored[other][k]) for k in keys}
        return _without_intervals(entry) if {policy, other} <= self._identical else entry

    def _summary_of(self, metric: str, values: Floats, minus: Floats | None = None) -> Summary:
        is_share = metric in self.config.env_class.metric_spec.shares
        return (summarise_share if is_share else summarise)(values, minus)

    @cached_property
    def _identical(self) -> set[str]:
        """The policies that play the same episode whenever a given drop repeats.

        That happens if nothing is random, as with a table of packets and no fading. The repeats are
        then no sample, and give no interval.
        """
        count = len(self.config.gains or ())
        return {
            name
            for name, metrics in (self._unlisted | self.per_seed).items()
            if 0 < count < self.drops
            and all(
                np.allclose(x[:, count:], x[:, :-count], 1e-9, 0, True) for x in metrics.values()
            )
        }

    def _summarise(self, policy: str) -> Summary:
        spec, scored = self.config.env_class.metric_spec, self._unlisted | self.per_seed
        metrics = scored[policy]
        entry = {key: self._summary_of(key, x) for key, x in metrics.items()} | self._pooled[policy]
        if policy in self._identical:
            entry = _without_intervals(entry)
        if (reference := spec.reference) in scored:
            entry[difference_key(reference)] = self.difference(policy, reference)
        for name, keys in spec.ratios.items():
            if other := scored.get(name):
                entry[f"ratio_to_{name}"] = {
                    k: ratio_of_medians(metrics[k], other[k]) for k in keys
                }
        return entry

    def to_pandas(
        self, *, summary: bool = False, per_user: bool = False, per_packet: bool = False
    ) -> "DataFrame":
        """Give the results as a pandas table. At most one of the arguments may be True.

        Args:
            summary: Give a row for each policy and metric, with its mean, median and interval.
            per_user: Give a row for each user in each drop, as in users.csv.
            per_packet: Give a row for each packet, as in packets.csv.

        Returns:
            A ``DataFrame``. By default it has a row for each policy, training seed and drop, as in
            drops.csv.

        Raises:
            InputError: If several arguments are True, or if `evaluate` was not asked to keep the
                users or the packets.
            ImportError: If pandas is not installed.

        Example:
            >>> report = fd_gym.evaluate(fd_baselines.policies("hd"), n_ul=2, n_dl=2, drops=3)
            >>> report.to_pandas()["drop"].tolist()
            [0, 1, 2]
        """
        if summary + per_user + per_packet > 1:
            raise InputError("give only one of summary=True, per_user=True and per_packet=True")
        if summary:
            return rows.data_frame(rows.of_summary(self.summary()))
        blocks = list(self._packet_rows() if per_packet else self._rows(per_user))
        return rows.data_frame({k: np.concatenate([each[k] for each in blocks]) for k in blocks[0]})

    def plot(self, *metrics: str, per_user: bool = False, per_packet: bool = False) -> "Figure":
        """Plot the CDFs of metrics over the drops, with a curve for each policy.

        Args:
            *metrics: The names of the metrics; by default the environment's main ones.
            per_user: Plot the CDFs over the users of all drops, in one row for UL and one for DL.
            per_packet: Plot the CDFs of the packets' delays. Each ends at the share of packets that
                were delivered. This takes no other argument.

        Returns:
            A matplotlib figure. Save it with ``savefig``.

        Raises:
            InputError: If a metric is unknown, if ``per_packet`` comes with another argument, or if
                `evaluate` was not asked to keep the users or the packets.

        Example:
            >>> report = fd_gym.evaluate(fd_baselines.policies("hd"), n_ul=2, n_dl=2, drops=3)
            >>> figure = report.plot("sum_se")
            >>> len(figure.axes)
            1
        """
        from fd_gym.plots.cdf import draw_cdfs

        if per_packet:
            if metrics or per_user:
                raise InputError("per_packet=True draws the packets' delays; give it alone")
            return draw_cdfs(self._packet_delays(), over="packets")
        spec, scores = self.config.env_class.metric_spec, self._scores(per_user)
        known = rows.metric_keys(scores)
        for key in metrics:
            if key not in known:
                raise unknown("metric", key, known)
        if per_user:
            labels = {**spec.labels, **spec.user_labels}
            default = [key for key in spec.user_labels if key in known] or known
            is_ul = self._users["direction"] == "ul"
            groups = {"UL users": is_ul, "DL users": ~is_ul}
        else:
            labels = dict(spec.labels)
            default = list(spec.metrics[:2])
            groups = {"": np.ones(self.drops, bool)}
        panels = []
        for (title, chosen), key in product(groups.items(), metrics or default):
            curves = {
                str(name): each[key][..., chosen] if key in each else np.empty(0)
                for name, each in scores.items()
            }
            panels.append((title, labels.get(key, key), curves))
        return draw_cdfs(panels, len(groups), "users" if per_user else "drops")

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the files that ``fd-gym evaluate --out`` writes.

        Args:
            folder: Where to write them. The files of a different run that are already there are
                moved to a subfolder ``earlier-N``.

        Raises:
            InputError: If an input file of this run would be overwritten, if the folder cannot be
                written, or if another run is writing to it.

        Example:
            >>> policies = fd_baselines.policies("hd")
            >>> fd_gym.evaluate(policies, n_ul=2, n_dl=2, drops=3).save("run")
            >>> fd_gym.evaluate(policies, "run").drops  # The folder repeats the run.
            3
        """
        repeat = repeating_file(self.config, self.drops, self.seed, self._inputs.get("gains"))
        with saving_run(Path(folder), FILES, self._inputs.values()) as staging:
            write_report(staging, self, repeat)

    def __repr__(self) -> str:
        return format_summary(self.summary())

    def _scores(self, per_user: bool) -> rows.Scores:
        if per_user and not self.per_user:
            raise InputError("for each user's results, give evaluate per_user=True")
        return self.per_user if per_user else self.per_seed

    @cached_property
    def _users(self) -> rows.Block:
        return rows.users_of(self.config.drops(self.seed, 0, 1))

    def _rows(self, per_user: bool) -> Iterator[rows.Block]:
        users = self._users if per_user else None
        return rows.of_scores(self._scores(per_user), self.config.gains, users)

    def _kept_packets(self) -> dict[str, list[Metrics]]:
        if not self._packets:
            raise InputError("for each packet's results, give evaluate per_packet=True")
        return self._packets

    def _packet_rows(self) -> Iterator[rows.Block]:
        return rows.of_packets(self._kept_packets(), self.config.gains, self._users)

    def _packet_delays(self) -> list["Panel"]:
        """The panels of the delay CDFs. A packet that was never delivered has infinite delay."""
        curves: dict[str, Metrics] = {"ul": {}, "dl": {}}
        for name, seeds in self._kept_packets().items():
            delay_ms = np.concatenate([each["finish_ms"] - each["time_ms"] for each in seeds])
            delay_ms[np.isnan(delay_ms)] = np.inf
            user = np.concatenate([each["user"] for each in seeds])
            for side in curves:
                curves[side][str(name)] = delay_ms[(self._users["direction"] == side)[user]]
        label = "From arrival to delivery (ms)"
        return [(f"{side.upper()} packets", label, each) for side, each in curves.items()]


def _without_intervals(entry: Summary) -> Summary:
    return {key: metric | {"ci95": [None, None]} for key, metric in entry.items()}


def write_report(
    folder: Path, report: Report, repeat: ScenarioFile, users_csv: str = USERS_CSV
) -> None:
    from fd_gym.plots.canvas import save

    rows.write_blocks(folder / "drops.csv", report._rows(per_user=False), _NEWER_COLUMNS)
    write_text(folder / "summary.json", to_json(report.summary()))
    write_scenario_file(folder / FILE_NAME, repeat)
    save(report.plot(), folder / "cdf.png")
    if report.per_user:
        rows.write_blocks(folder / users_csv, report._rows(per_user=True), ["late_share"])
        save(report.plot(per_user=True), folder / "users.png")
    if report._packets:
        rows.write_blocks(folder / "packets.csv", report._packet_rows())
        save(report.plot(per_packet=True), folder / "packets.png")
