"""Tables, files and functions of traffic, up to the packets that the queues are given."""

import pickle
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import fd_gym
from fd_gym import NetworkScenario, TrafficScenario
from fd_gym.traffic import reading, source, xr
from fd_gym.traffic.source import open_traffic

CELL = TrafficScenario(n_ul=2, n_dl=2, n_slots=20)
NETWORK = NetworkScenario(n_cells=3, n_ul=1, n_dl=2, n_slots=20)
TABLE = {
    "time_ms": [7.5, 2, 20, 0, 1500],
    "user": ["DL1", "DL1", "UL1", "UL0", "UL0"],
    "bytes": [1500, 40, 7, 100, 9],
    "deadline_ms": [4, 4, 2.5, None, None],
}
TEXT = pd.DataFrame(TABLE).to_csv(index=False)


def packets_of(traffic, scenario=CELL, cells=None):
    cells = fd_gym.draw_cells(scenario) if cells is None else cells
    return open_traffic(traffic).packets(scenario, cells)


def in_file(text, folder):
    (folder / "t.csv").write_text(text)
    return folder / "t.csv"


def in_workbook(folder):
    book = openpyxl.Workbook()
    for row in [["A trace"], list(TABLE), *zip(*TABLE.values(), strict=True)]:
        book.active.append(row)
    book.save(folder / "t.xlsx")
    return folder / "t.xlsx"


FORMS = {
    "dict": lambda _: TABLE,
    "indices": lambda _: TABLE | {"user": [3, 3, 1, 0, 0], "cell": 0},
    "frame": lambda _: pd.DataFrame(TABLE, index=[9, 8, 7, 6, 5]),
    "nullable frame": lambda _: pd.DataFrame(TABLE).convert_dtypes(),
    "pd.NA": lambda _: pd.DataFrame(TABLE | {"deadline_ms": [4, 4, 2.5, pd.NA, pd.NA]}),
    "row of units": lambda folder: in_file(TEXT.replace("\n", "\n[ms],-,B,ms\n", 1), folder),
    "function": lambda _: lambda scenario, rng: TABLE,
    "csv": lambda folder: in_file(TEXT, folder),
    "German csv": lambda folder: in_file(TEXT.replace(",", ";").replace(".", ","), folder),
    "typed csv": lambda folder: in_file("# A note\n\nTime (ms)" + TEXT[7:].lower(), folder),
    "workbook": in_workbook,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_episodes_packets_in_order(form, tmp_path):
    [packets] = packets_of(FORMS[form](tmp_path))
    assert packets.user.tolist() == [0, 3, 3]
    assert packets.time_ms.tolist() == [0, 2, 7.5]
    assert packets.bits.tolist() == [800, 320, 12000]
    assert packets.deadline_ms.tolist() == [np.inf, 2.5, np.inf, 4]


def test_a_saved_run_knows_a_table_again_in_any_format(tmp_path):
    def digest(traffic):
        return pickle.loads(pickle.dumps(open_traffic(traffic))).record["traffic_sha256"]

    assert digest(TABLE) == digest(in_file(TEXT, tmp_path)) == digest(in_workbook(tmp_path))
    for name, value in {"user": "UL0", "bytes": 1, "deadline_ms": 1, "time_ms": range(5)}.items():
        assert digest(TABLE | {name: value}) != digest(TABLE)


def test_a_setting_gives_its_whole_direction_a_deadline():
    [packets] = packets_of(TABLE, replace(CELL, dl_deadline_ms=9))
    assert packets.deadline_ms.tolist() == [np.inf, 2.5, 9, 9]


def test_users_go_by_the_labels_of_the_gains():
    cells = replace(fd_gym.draw_cells(CELL), labels=("UL1", "UL2", "anna", "bo"))
    traffic = {"time_ms": [1, 2], "user": ["UL1", "Bo"], "bytes": 1}
    assert packets_of(traffic, cells=cells)[0].user.tolist() == [0, 3]
    with pytest.raises(ValueError, match="unknown user 'UL0'"):
        packets_of(traffic | {"user": "UL0"}, cells=cells)


def test_a_network_needs_cells_and_its_absent_users_get_nothing():
    traffic = {"time_ms": [1, 2, 3], "user": ["DL1", "UL0", "DL0"], "bytes": 1}
    with pytest.raises(ValueError, match="lacks cell"):
        packets_of(traffic, NETWORK)
    cells = fd_gym.draw_cells(NETWORK, 2)
    cells.ul_gain_db[1, 2, 0] = -np.inf
    whole, lacking = packets_of(traffic | {"cell": [0, 2, 1]}, NETWORK, cells)
    assert (whole.user.tolist(), whole.time_ms.tolist()) == ([2, 4, 6], [1, 3, 2])
    assert (lacking.user.tolist(), lacking.time_ms.tolist()) == ([2, 4], [1, 3])


def test_a_functions_generator_depends_on_the_seed_the_drop_and_the_visit_alone():
    def one(scenario, rng):
        return {"time_ms": [rng.random()], "user": 0, "bytes": 1}

    def times(cells):
        return [packets.time_ms[0] for packets in packets_of(one, cells=cells)]

    cells = fd_gym.draw_cells(CELL, 3)
    assert times(cells)[2:] == times(cells[2:]) == times(fd_gym.draw_cells(CELL, 4))[2:3]
    others = fd_gym.draw_cells(CELL, 3, seed=1), replace(cells, visit=np.ones(3, int))
    assert len({time for each in (cells, *others) for time in times(each)}) == 9


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"user": ["DL1", "DL2", *["UL0"] * 3]}, r"row 1 \(counted from 0\): unknown user 'DL2'"),
        ({"user": [3, 3, 1, 0, -1]}, "row 4 .* no user -1; a cell has users 0 to 3"),
        ({"user": 0.5}, "row 0 .* no user 0.5"),
        ({"cell": [0, 0, 1, 0, 0]}, "row 2 .* no cell 1"),
        ({"time_ms": [0, 0, 0, -1, 0]}, "row 3 .* time_ms is -1"),
        ({"time_ms": [0, None, 0, 0, 0]}, "row 1 .* time_ms is nan"),
        ({"time_ms": [20] * 5}, "no packet arrives in the episode's 20 ms, .* time_ms=20;"),
        *(({name: [[1], [1, 2]]}, f"{name} has rows of different") for name in list(TABLE)[:3]),
        ({"drop": [0, 0]}, r"drop has shape \(2,\)"),
        ({"bytes": [1, 1, 0, 1, 1]}, "row 2 .* bytes is 0"),
        ({"bytes": [1, 1]}, r"bytes has shape \(2,\)"),
        ({"bytes": "many"}, "bytes must hold numbers"),
        ({"deadline_ms": -3}, "row 0 .* deadline_ms is -3"),
        ({"deadline_ms": [4, 5, 1, 1, 1]}, "row 1 .* is 5, but 4 for the same user in row 0"),
        ({"drop": [0, 0, 0, 1, 1]}, "row 3 .* drop changes to 1"),
    ],
)
def test_a_wrong_table_is_refused_by_its_row(change, message):
    with pytest.raises(ValueError, match=message):
        open_traffic(TABLE | change).check(CELL, None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("UL1", "UL7", "t.csv: row 4: unknown user 'UL7'"),
        (",40,", ",-40,", "row 3: bytes is -40"),
        (",40,", ",,", "row 3: bytes is empty"),
        (",1500,", ",1.500,", "row 2: bytes '1.500' may have thousands or decimals"),
        ("1500.0,", '"1,500",', "row 6: time_ms '1,500' may have thousands or decimals"),
        ("deadline_ms\n", "deadline_ms\ns,,B,s\n", "row 2: time_ms 's' is not a number"),
        ("7.5", "#REF!", "row 2: time_ms '#REF!' is not a number"),
        ("7.5", "7,5", "row 2: it has 5 cells where 4 are expected"),
        ("time_ms", "time_s", "found no header"),
        ("deadline_ms", "bytes", "has bytes twice"),
        ("deadline_ms", "format_version", "format version 4"),
    ],
)
def test_a_wrong_file_is_refused_by_its_row(old, new, message, tmp_path):
    text = TEXT.replace(",\n", ",1\n").replace(old, new)
    with pytest.raises(ValueError, match=message):
        packets_of(in_file(text, tmp_path))


def numbers_in(delimiter, times, sizes, folder):
    rows = [["time_ms", "user", "bytes"], *zip(times, ["UL0"] * 9, sizes, strict=False)]
    if delimiter == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path := folder / "t.xlsx")
    else:
        path = in_file(pd.DataFrame(rows).to_csv(sep=delimiter, header=False, index=False), folder)
    table = open_traffic(path).arrivals
    return [*table.time_ms, *table.bytes]


@pytest.mark.parametrize(
    ("delimiter", "times", "sizes", "meant"),
    [
        (";", ["9,999", "32,768"], ["5", "1.500"], [9.999, 32.768, 5, 1500]),
        (";", ["9999,999", "1.250,5"], ["1.000.000", "9"], [9999.999, 1250.5, 1e6, 9]),
        (";", ["1.250", "2.5"], ["9", "9"], [1.25, 2.5, 9, 9]),
        (",", ["1.250", "2.000"], ["900.000", "40.000"], [1.25, 2, 900, 40]),
        (",", ["7.5", "1,250.5"], ["1,500", "9"], [7.5, 1250.5, 1500, 9]),
        ("\t", ["0,5", "17,125"], ["900,000", "9"], [0.5, 17.125, 900, 9]),
        ("\t", ["1", "2"], ["17,125", "9"], [1, 2, 17125, 9]),
        ("xlsx", [17.125, "0,5"], [9, 9], [17.125, 0.5, 9, 9]),
        ("xlsx", [0.5, 2], ["17,125", 9], [0.5, 2, 17125, 9]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_file_shows_its_decimal_mark(delimiter, times, sizes, meant, tmp_path):
    assert numbers_in(delimiter, times, sizes, tmp_path) == meant


def test_a_mark_that_may_mean_either_is_never_guessed_silently(tmp_path):
    for delimiter, other in (("\t", "2"), ("xlsx", 0.5)):
        with pytest.warns(UserWarning, match="'17,125' are read with a decimal comma"):
            assert numbers_in(delimiter, ["17,125", other], [9, 9], tmp_path)[0] == 17.125
    with pytest.warns(UserWarning, match="'1.250' are read with a decimal point"):
        assert numbers_in(";", ["1.250", "500"], [9, 9], tmp_path)[0] == 1.25
    for times, sizes in (
        (["1.250", "7,5"], [9, 9]),
        (["1.250", "2,500"], [9, 9]),
        ([1], ["9.000"]),
    ):
        with pytest.raises(ValueError, match=r"row 2: .* may have thousands or decimals"):
            numbers_in(";", times, sizes, tmp_path)
    with pytest.raises(ValueError, match=r"row 3: time_ms '2.000' may have thousands or decimals"):
        numbers_in("xlsx", ["0,5", "2.000"], [9, 9], tmp_path)


def test_numbers_that_could_be_labels_are_refused():
    cells = replace(fd_gym.draw_cells(CELL), labels=("1", "2", "3", "4"))
    frame = pd.DataFrame({"time_ms": 1, "user": [1, 2, 3], "bytes": 1})
    with pytest.raises(ValueError, match="user 1 is ambiguous"):
        packets_of(frame, cells=cells)
    assert packets_of(frame.astype({"user": str}), cells=cells)[0].user.tolist() == [0, 1, 2]
    assert packets_of(frame.assign(user=[0, 1, 3]), cells=cells)[0].user.tolist() == [0, 1, 3]


def test_a_function_whose_packets_all_come_too_late_is_told_the_first_time():
    with pytest.raises(ValueError, match=r"the first has time_ms=1700000000123\.5;"):
        packets_of(lambda scenario, rng: {"time_ms": [1700000000123.5], "user": 0, "bytes": 1})
    with pytest.warns(UserWarning, match="the first has time_ms=25;") as warned:
        packets_of(lambda *_: TABLE | {"time_ms": [25] * 5}, cells=fd_gym.draw_cells(CELL, 3))
    assert len(warned) == 1


def test_packets_for_absent_users_are_counted():
    table, cells = {"time_ms": [1, 2, 3], "user": 0, "bytes": 1}, fd_gym.draw_cells(NETWORK)
    cells.ul_gain_db[0, 2, 0] = -np.inf
    table["cell"] = [2, 2, 1]
    with pytest.warns(UserWarning, match="2 of an episode's 3 packets are for absent users"):
        open_traffic(table).check(NETWORK, cells)
    with pytest.warns(UserWarning, match="2 of an episode's 3 packets are for absent users"):
        packets_of(lambda scenario, rng: table, NETWORK, cells)


def test_typing_mistakes_are_named():
    with pytest.warns(UserWarning, match="'deadline'; did you mean 'deadline_ms'"):
        open_traffic(TABLE | {"deadline": 3})
    with pytest.raises(ValueError, match="no such file or model; the models are vr, ar"):
        open_traffic("VR")
    with pytest.raises(ValueError, match=r"traffic <lambda>: .* not NoneType"):
        packets_of(lambda scenario, rng: None)


def test_the_limits(monkeypatch, tmp_path):
    with pytest.raises(ValueError, match="pass the limit of 2,000,000"):
        packets_of("vr", replace(CELL, n_slots=10_000_000))
    monkeypatch.setattr(source, "MAX_PACKETS_AT_ONCE", 5)
    assert len(packets_of(TABLE, cells=fd_gym.draw_cells(CELL, 2))) == 2  # They share the table.
    with pytest.raises(ValueError, match="2 episodes at once pass the limit of 5"):
        packets_of(lambda scenario, rng: TABLE, cells=fd_gym.draw_cells(CELL, 2))
    monkeypatch.setattr(reading, "MAX_PACKETS", 3)
    with pytest.raises(ValueError, match="row 5 passes the limit of 3"):
        open_traffic(in_file(TEXT, tmp_path))


def flows_of(model, **settings):
    """Each user's times and sizes, in 30 s."""
    scenario = replace(CELL, n_slots=30_000, **xr.DEFAULTS[model] | settings)
    [packets] = packets_of(model, scenario)
    own = [packets.user == user for user in range(4)]
    return [(packets.time_ms[k], packets.bits[k] / 8) for k in own], packets.deadline_ms.tolist()


def test_vr_has_poses_and_video_with_jitter():
    [(pose_ms, pose_bytes), (other_ms, _), (time_ms, size), _], deadline_ms = flows_of("vr")
    assert deadline_ms == [10, 10, 10, 10]
    assert pose_bytes.tolist() == [100] * 7500
    assert np.diff(pose_ms) == pytest.approx(4)
    assert pose_ms[0] != other_ms[0]
    assert abs(len(size) - 1800) <= 1
    assert stats.kstest(size, stats.norm(62_500, 0.105 * 62_500).cdf).pvalue > 0.01
    jitter_ms = time_ms - np.arange(len(time_ms)) * 1000 / 60
    assert 7.8 < np.ptp(jitter_ms) <= 8
    assert (
        stats.kstest(jitter_ms - jitter_ms.mean(), stats.truncnorm(-2, 2, 0, 2).cdf).pvalue > 0.01
    )


def test_ar_sends_video_without_jitter_and_follows_the_loads():
    [(time_ms, size), _, (_, dl_size), _], deadline_ms = flows_of("ar", dl_load_mbps=0)
    assert deadline_ms == [30, 30, 10, 10]
    assert np.diff(time_ms) == pytest.approx(1000 / 60)
    assert stats.kstest(size * 8 * 60, stats.norm(10e6, 1.05e6).cdf).pvalue > 0.01
    assert not len(dl_size)
