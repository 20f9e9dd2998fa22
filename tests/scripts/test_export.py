import pytest

CELL = "--n-ul 2 --n-dl 5 --drops 12 --seed 3 --radius-m 250"


@pytest.mark.parametrize("out", ["g.npz", "g.mat", "g.mat --mat-version 7.3", "g.csv", "g.tsv"])
def test_exported_cells_read_back_to_the_same_scores(cli, out):
    cli(f"export {CELL} --out {out}")
    read_back = cli(f"evaluate --gains {out.split()[0]} --seed 3 --json").json()
    assert read_back["drops"] == 12
    assert read_back["policies"] == cli(f"evaluate {CELL} --json").json()["policies"]


def test_a_refused_export_leaves_the_old_file(cli, here):
    (here / "g.csv").write_text("precious")
    assert "limit" in cli("export --out g.csv --drops 9000", code=2).err
    assert "must end in" in cli("export --out g.xlsx", code=2).err
    assert [(path.name, path.read_text()) for path in here.iterdir()] == [("g.csv", "precious")]
