"""The search behind `tuned`, and the command behind "Which duplex, where?", on small networks."""

from dataclasses import replace

import numpy as np
import pytest

import fd_gym
from fd_baselines.subband.rules import DYNAMIC_TDD, always, policy_of
from fd_gym import SubbandScenario
from fd_scripts.studies.subband import duplex, scores
from fd_scripts.studies.subband.tuning import tune

SMALL = {"n_ul": 2, "n_dl": 2, "n_frames": 40, "ul_load_mbps": 20, "dl_load_mbps": 60}


def test_the_search_ends_where_no_other_frame_helps_on_its_own_drops():
    scenario = SubbandScenario(deployment="office", frames="DDDSU,XXXXU,UUUUU", **SMALL)
    rule, delay_ms = tune(scenario, 2)
    others = [rule._replace(table=rule.table._replace(both=frame)) for frame in scenario.frames]
    policies = {str(k): policy_of(each) for k, each in enumerate([rule, DYNAMIC_TDD, *others])}
    report = fd_gym.evaluate(policies, scenario, drops=2, seed=1)
    delays = [figures["packet_delay_ms"].mean() for figures in report.per_drop.values()]
    assert delays[0] == delay_ms == min(delays) < delays[1]


def test_without_any_path_full_duplex_is_ul_alone_and_dl_alone():
    scenario = SubbandScenario(**SMALL)
    full = scores.score(always("FFFFF"), scenario, 2, scores.PATHS)
    for frame, figure in (("UUUUU", "ul_upt_mbps"), ("DDDDD", "dl_edge_mbps")):
        alone = scores.score(always(frame), scenario, 2)
        assert full.figure_on(figure, [0, 1]) == pytest.approx(alone.summary[figure]["mean"])
        assert scores.ratio(full, alone, figure)["ci95"] == pytest.approx([1, 1])


def test_the_command_writes_its_pictures_and_tables(here, monkeypatch, capsys):
    def quick(rule, scenario, drops, cut=()):
        """The load and the other changes are left out, so that few runs are needed."""
        small = replace(SubbandScenario(deployment=scenario.deployment), **SMALL)
        return scores.score(rule, small, drops)

    monkeypatch.setattr(duplex, "score", quick)
    monkeypatch.setattr(scores, "_RESAMPLES", 5)
    duplex.duplex(here / "out", drops=2)
    assert len(list((here / "out").glob("*.png"))) == 2
    text = (here / "out/which_duplex.md").read_text()
    assert text.strip() == capsys.readouterr().out.strip()
    upt = quick(always("XXXXU"), SubbandScenario(), 2).upt_mbps[..., :2]
    assert f"| 0.4, 12 | XXXXU | {np.nanmean(upt, axis=(1, 2)).mean():.1f} (" in text
