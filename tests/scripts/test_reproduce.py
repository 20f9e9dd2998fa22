import csv

import numpy as np
import pytest

from fd_scripts.studies.paper_claims import agrees, break_even


@pytest.mark.slow
def test_the_headline_agrees_and_three_ratios_do_not(cli, here):
    printed = cli("reproduce --out p").out
    with open("p/claims.csv", newline="") as file:
        claims = {row["figure"]: row for row in csv.DictReader(file)}
    assert [name for name, row in claims.items() if row["agrees"] == "NO"] == [
        "R-EPA / HD, -110 dB",
        "D-AUC / HD, -70 dB",
        "R-EPA / HD, -70 dB",
    ]
    headline = claims["D-AUC / HD, -110 dB"]
    ratio = cli("evaluate --json").json()["policies"]["auction"]["ratio_to_hd"]["weighted_se"]
    assert float(headline["ci95_low"]) < float(headline["ours"]) < float(headline["ci95_high"])
    assert (float(headline["ours"]), headline["agrees"]) == (ratio, "yes")
    assert max(map(len, printed.splitlines())) <= 80
    assert {path.name for path in here.glob("p/*.png")} == {
        "optimality_gap.png",
        "full_duplex_gain.png",
        "break_even.png",
    }
    with open("p/claims_winner_b1.csv", newline="") as file:
        beside = {row["figure"]: float(row["ours"]) for row in csv.DictReader(file)}
    assert list(beside) == list(claims)[:4]
    winner = cli("evaluate --propagation winner-b1 --si-db -70 --json").json()["policies"]
    assert beside["R-EPA / HD, -70 dB"] == winner["r-epa"]["ratio_to_hd"]["weighted_se"]
    assert "picked after the fact" in printed

    with open("p/claims_antenna.csv", newline="") as file:
        beside = {row["figure"]: float(row["ours"]) for row in csv.DictReader(file)}
    assert list(beside) == list(claims)[:4]
    lifted = cli("evaluate --antenna-gain-db 12.2 --si-db -70 --json").json()["policies"]
    assert beside["D-AUC / HD, -70 dB"] == lifted["auction"]["ratio_to_hd"]["weighted_se"] > 1
    with open("p/break_even.csv", newline="") as file:
        points = list(csv.DictReader(file))
    assert [point["antenna_gain_db"] for point in points] == ["0.0", "12.2"]
    for point in points:
        flags = f"--antenna-gain-db {point['antenna_gain_db']} --si-db {point['si_db']}"
        auction = cli(f"evaluate {flags} --policies auction,hd --json").json()["policies"][
            "auction"
        ]
        assert auction["ratio_to_hd"]["weighted_se"] == pytest.approx(1, abs=0.01)
        assert float(point["ci95_low"]) < float(point["si_db"]) < float(point["ci95_high"])


def test_the_break_even_is_interpolated_and_is_nan_without_a_crossing():
    si_db, hd = np.array([-90.0, -80.0, -70.0]), np.full((3, 5), 4.0)
    auction = np.repeat([[8.0], [7.0], [3.0]], 5, axis=1)  # A lead of 3, and then of -1.
    assert break_even(si_db, auction, hd) == pytest.approx((-72.5, -72.5, -72.5))
    for scale in (0.1, 10):
        assert np.isnan(break_even(si_db, scale * auction, hd)).all()


@pytest.mark.slow
def test_another_channel_stands_alone_and_spares_the_users_file(cli, here):
    mine = 'propagation = "umi"\ncarrier_ghz = 3\nsi_db = -90\n'
    (here / "scenario.toml").write_text(mine)
    result = cli("reproduce --scenario scenario.toml --drops 20 --jobs 1 --out .")
    assert "winner-b1" not in result.out
    assert "fix si_db" in result.err
    assert (here / "scenario.toml").read_text() == mine
    assert [path.name for path in here.glob("*.csv")] == ["claims.csv"]


@pytest.mark.slow
def test_a_given_antenna_gain_is_not_replaced_by_the_simulators(cli, here):
    printed = cli("reproduce --antenna-gain-db 6 --drops 20 --jobs 1 --out .").out
    assert "--antenna-gain-db" not in printed
    assert {path.name for path in here.glob("*.csv")} == {"claims.csv", "claims_winner_b1.csv"}
    assert "antenna_gain_db = 6.0" in (here / "scenario.toml").read_text()


@pytest.mark.parametrize(("stated", "verdict"), [((1.14,), True), ((1.15,), False), ((3, 1), True)])
def test_agreement_allows_for_the_papers_own_error(stated, verdict):
    # 0.1 × √2 for two samples of 400, and 0.005 for rounding, is 0.146.
    assert agrees(stated, 1.0, 0.9, 1.1, 400) is verdict


def test_what_the_papers_figures_fix_cannot_be_set(cli):
    assert "fix si_db" in cli("reproduce --si-db -100", code=2).err
    assert "no effect" in cli("reproduce --price-updates broadcast", code=2).err
