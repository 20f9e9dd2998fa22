"""The search behind `tuned`, and the command behind "Which duplex, where?", on small networks."""

import numpy as np
import pytest

import fd_gym
from fd_baselines.subband.heuristics import DYNAMIC_TDD, always, policy_of
from fd_gym import SubbandScenario
from fd_scripts.studies.subband import capacity, duplex, rates, scores
from fd_scripts.studies.subband.tuning import tune

SMALL = {"n_ul": 2, "n_dl": 2, "n_frames": 40, "ul_load_mbps": 20, "dl_load_mbps": 60}


@pytest.mark.slow
def test_the_search_ends_where_no_other_frame_helps_on_its_own_drops():
    office = SMALL | {"deployment": "office", "n_frames": 15}
    scenario = SubbandScenario(frames="DDDSU,UUUUU", **office)
    heuristic, delay_ms = tune(scenario, 2)
    others = [
        heuristic._replace(table=heuristic.table._replace(both=frame)) for frame in scenario.frames
    ]
    policies = {str(k): policy_of(each) for k, each in enumerate([heuristic, DYNAMIC_TDD, *others])}
    report = fd_gym.evaluate(policies, SubbandScenario(**office), drops=2, seed=1)
    delays = [metrics["packet_delay_ms"].mean() for metrics in report.per_drop.values()]
    assert delays[0] == delay_ms == min(delays) < delays[1]


def test_without_any_path_full_duplex_is_ul_alone_and_dl_alone():
    scenario = SubbandScenario(**SMALL)
    full = scores.score(always("FFFFF"), scenario, 2, scores.PATHS)
    for frame, metric in (("UUUUU", "ul_upt_mbps"), ("DDDDD", "dl_edge_mbps")):
        alone = scores.score(always(frame), scenario, 2)
        assert full.metric_on(metric, [0, 1]) == pytest.approx(alone.summary[metric]["mean"])
        assert scores.ratio(full, alone, metric)["ci95"] == pytest.approx([1, 1])


def test_capacity_is_the_last_count_with_enough_satisfied_users():
    case = {"deployment": "office", "traffic": "ar", "n_frames": 60}
    users = capacity.capacity(always("DDDSU"), 1, **case)
    at, over = (capacity.satisfied(always("DDDSU"), n, 1, **case) for n in (users, users + 1))
    assert min(at["ul"]["mean"], at["dl"]["mean"]) >= 0.9 > over["ul"]["mean"]
    assert 3 <= users <= 5  # A fifth of the carrier takes 55 Mbit/s at the highest UL rate.


def test_a_faster_ul_has_as_many_packets_and_smaller_ones():
    office = SubbandScenario(deployment="office")
    faster = duplex.with_faster_ul(office, 2)
    np.testing.assert_allclose(faster.packets_per_slot(), office.packets_per_slot())
    assert (office.packet_bits() / faster.packet_bits()).tolist() == [2] * 10 + [1] * 10


def test_nrs_rate_is_that_of_the_standards_formula():
    # TS 38.306 counts 12 subcarriers of an RB, in each of 28,000 symbols a second.
    bits_per_s = 8 * 948 / 1024 * 12 * 28_000 * (1 - 0.14)
    assert rates.nr_efficiency(rates.Mcs(30, 8, 948), 0.14) == pytest.approx(bits_per_s / 360e3)
    # At 25 dB our UL is at its cap of 0.4 log2(1 + 10^2.2), and our DL has 0.6 log2(1 + 10^2.5).
    assert rates.rate_table().endswith("| 25.00 | 2.93 | 6.15 | 0.48 | 4.99 | 5.75 | 0.87 |")


@pytest.mark.slow
def test_the_command_writes_the_parts_that_are_asked_for(here, monkeypatch, capsys):
    """One small run stands in for all points, and the plots are not rendered."""
    stub = scores.score(always("XXXXU"), SubbandScenario(**SMALL | {"n_frames": 10}), 20)
    shares = {"dl": {"mean": 0.95, "ci95": [0.94, 0.96]}}
    monkeypatch.setattr(duplex, "score", lambda *_: stub)
    monkeypatch.setattr(duplex, "save", lambda figure, path: path.write_text(str(len(figure.axes))))
    monkeypatch.setattr(capacity, "satisfied", lambda *_, **case: shares)
    monkeypatch.setattr(scores, "bootstrap", lambda metric_on, drops: (0.5, 1.5))
    duplex.duplex(here, parts="limits,xr")
    assert sorted(path.name for path in here.iterdir()) == [
        f"which_duplex_{n}.md" for n in ("limits", "xr")
    ]
    assert "| DDSUU | 18 | DL 0.950 ± 0.010 |" in capsys.readouterr().out
    duplex.duplex(here, parts="load,assumptions,changes,backoff,uplink,xr-uplink")
    assert [path.read_text() for path in sorted(here.glob("*.png"))] == ["12", "8"]
    upt_mbps = np.nanmean(stub.upt_mbps[..., :2], axis=(1, 2)).mean()
    assert (
        f"| -35.9 | XXXXX | {upt_mbps:.1f} (" in (here / "which_duplex_assumptions.md").read_text()
    )
    assert (
        f"| 3, 16 | DDDSU | {2 * upt_mbps:.1f} (" in (here / "which_duplex_uplink.md").read_text()
    )
    with pytest.raises(ValueError, match="did you mean 'load'"):
        duplex.duplex(here, parts="loads")
