import csv

import pytest

from fd_scripts.studies.paper import agrees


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
    }


@pytest.mark.parametrize(("stated", "verdict"), [((1.14,), True), ((1.15,), False), ((3, 1), True)])
def test_agreement_allows_for_the_papers_own_error(stated, verdict):
    # 0.1 × √2 for two samples of 400, and 0.005 for rounding, is 0.146.
    assert agrees(stated, 1.0, 0.9, 1.1, 400) is verdict


def test_what_the_figures_fix_cannot_be_set(cli):
    assert "fix si_db" in cli("reproduce --si-db -100", code=2).err
