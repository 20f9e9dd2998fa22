import csv
from pathlib import Path

import numpy as np
import pytest

from fd_scripts.studies import calibration


def saved():
    return list(csv.DictReader(Path("out/calibration.csv").read_text("utf-8-sig").splitlines()))


@pytest.mark.slow
def test_every_percentile_lies_with_the_companies_results(cli, no_plots):
    printed = cli("calibration --drops 30 --out out").out
    rows = saved()
    assert len(rows) == 3 * 3 * 19
    for row in rows:
        ours = float(row["ours"])
        mean, low, high = (float(row[f"reference_{name}"]) for name in ("mean", "min", "max"))
        assert low - 0.5 <= ours <= high + 0.5, row
        assert abs(ours - mean) <= 1.5, row
    assert printed.count(" yes\n") == 9
    assert Path("out/calibration.png").exists()


@pytest.mark.parametrize(("metric", "offset_db"), [("coupling_gain_db", 1.6), ("sir_db", -1)])
def test_a_curve_fails_if_it_is_far_from_the_mean_or_from_the_range(metric, offset_db):
    theirs = calibration.reference("calibration-uma", metric)
    curve = calibration.Curve("calibration-uma", metric, theirs.mean + offset_db, theirs)
    assert calibration.summary([curve], 6).splitlines()[2].endswith(" no")


def test_another_carrier_is_drawn_but_not_compared(cli, no_plots):
    printed = cli("calibration --drops 2 --carrier-ghz 30 --out out").out
    assert "Nothing is compared" in printed
    assert "passes" not in printed
    assert not any(row["reference_mean"] for row in saved())
    # With line of sight, which the strongest links indoors have, the loss grows by 20 lg f.
    [strong] = (row for row in saved()[6 * 19 : 7 * 19] if row["percentile"] == "90")
    assert float(strong["ours"]) == pytest.approx(-47.22 - 20 * np.log10(5), abs=0.7)


@pytest.mark.parametrize("flag", ["--drops 0", "--seed -1", "--carrier-ghz 6000"])
def test_bad_flags_leave_nothing_behind(cli, flag):
    assert "must be from" in cli(f"calibration {flag} --out out", code=2).err
    assert not Path("out").exists()
