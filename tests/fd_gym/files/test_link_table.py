import re

import numpy as np
import pytest

from fd_gym import load_gains
from fd_gym.files.labels import as_text, clean_label

CLEAN = """tx,rx,gain_db
Zoë,BS,-60.5
BS,d2,-70
BS,d10,-80.25
Zoë,d2,-90
Zoë,d10,-inf
"""
HEAD, *ROWS = CLEAN.splitlines(keepends=True)


@pytest.fixture
def read(tmp_path):
    def load(content):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_gains(tmp_path / "t.csv")

    return load


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("-60.5", '"-60,5"'),
        CLEAN.replace(",", "   "),
        CLEAN.replace(HEAD, "TX,Rx,Gain (dB)\n").replace("BS,d2", "bs,d2"),
        CLEAN.replace(",", " ,\xa0"),
        CLEAN.replace("-", "\u2212"),
        CLEAN.replace("Zoë,d2", "Zoe\u0308,d2").replace("-60.5", "\uff0d60\uff0e5"),
        CLEAN.replace("-70", "\u201370 dB"),
        "Gains by tx and rx, run 4\n\n" + CLEAN.replace("\n", "\n,,\n\n") + "# end\n",
        "".join(f"note,{line},1\n" for line in CLEAN.splitlines()),
        HEAD + "".join(reversed(ROWS)),
        CLEAN.replace("gain_db", "path_loss_db").replace("-", ""),
        re.sub(r"-\S+", lambda db: repr(10 ** (float(db[0]) / 10)), CLEAN.replace("_db", "")),
    ],
)
def test_every_way_to_save_a_table_reads_the_same(read, content):
    cells = read(content)
    assert cells.labels == ("Zoë", "d2", "d10")
    expected = ([[-60.5]], [[-70, -80.25]], [[[-90, -np.inf]]])
    for got, wanted in zip(cells.gains().values(), expected, strict=True):
        np.testing.assert_allclose(got, wanted)


def test_drops_come_in_the_order_of_their_names(read):
    rows = [f"{drop},{row.replace('-70', f'-{drop}')}" for row in ROWS for drop in (10, 9, 11)]
    assert read("drop," + HEAD + "".join(rows)).dl_gain_db[:, 0].tolist() == [-9, -10, -11]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace(ROWS[3], ""), "link from Zoë to d2 is missing"),
        (CLEAN + ROWS[1], "row 7: the link from BS to d2 repeats row 3"),
        (CLEAN + "d2,BS,-50\n", "d2 is on both sides: tx in row 7 and rx in row 3"),
        (CLEAN + "BS,BS,-110\n", "row 7: .*si_db"),
        (CLEAN.replace("-70", "NaN"), "row 3: NaN"),
        (CLEAN.replace("-70", ""), "row 3: gain_db is empty"),
        (CLEAN.replace("-70", "1e-3+2e-4i"), "row 3: .* complex"),
        (CLEAN.replace("-70", "n/a"), "row 3: .* not a number"),
        (CLEAN.replace("-70", "-7_0"), "row 3: .* not a number"),
        (CLEAN.replace("-70", "-inf"), "row 3: .* only a cross link"),
        (CLEAN.replace("-", ""), "row 2: .* name the column path_loss_db"),
        (CLEAN.replace("gain_db", "path_loss_db"), "row 2: .* name the column gain_db"),
        (CLEAN.replace("gain_db", "gain"), "row 2: .* not a linear gain"),
        (CLEAN.replace(".", ","), "row 2: .* decimal commas"),
        (CLEAN.replace("gain_db", "gain_db,gain"), "row 1: .* exactly one of"),
        (CLEAN.replace("BS", "gNB"), "named BS"),
        ("".join(ROWS), "no header"),
        (HEAD, "no links"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_row(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize("label", ["=1+1", "+4", "-x", "@a", "007", "1e5", "MARCH1", "TRUE", "'q"])
def test_risky_labels_are_marked_as_text_and_read_back(label):
    assert as_text(label) == f"'{label}"
    assert clean_label(as_text(label)) == label
