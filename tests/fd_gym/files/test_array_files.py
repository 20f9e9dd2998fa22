import pickle
import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from fd_gym import load_gains
from fd_gym.files.gains import save_gains

pytestmark = pytest.mark.usefixtures("here")


def as_matlab_holds(array):
    array = np.atleast_2d(array)
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return array


def save_v5(values):
    savemat("g.mat", {key: as_matlab_holds(value) for key, value in values.items()})


def save_v73(values):
    with h5py.File("g.mat", "w", userblock_size=512) as file:
        for key, value in values.items():
            file[key] = as_matlab_holds(value).T


each_version = pytest.mark.parametrize("save", [save_v5, save_v73])


@each_version
@pytest.mark.parametrize("drops", [None, 1, 2, 3])
@pytest.mark.parametrize(("n_ul", "n_dl"), [(2, 3), (3, 2), (1, 3), (3, 1), (1, 1)])
def test_matlab_shapes(save, make_gains, drops, n_ul, n_dl):
    gains = make_gains(drops=drops, n_ul=n_ul, n_dl=n_dl)
    save(gains)
    np.testing.assert_equal(load_gains("g.mat").gains(), load_gains(gains).gains())


@each_version
def test_column_vectors(save, make_gains):
    gains = make_gains()
    save(gains | {"dl_gain_db": gains["dl_gain_db"][:, None]})
    np.testing.assert_equal(load_gains("g.mat").gains(), load_gains(gains).gains())


def authors(channels=4, cells=1):
    rng = np.random.default_rng(0)
    shapes = {"gUL": (5, cells, 1), "gDL": (5, cells, 1), "gmm": (5, 5, 1)}
    return {
        k: np.repeat(10 ** rng.uniform(-12, -6, s), channels, axis=2) for k, s in shapes.items()
    }


@each_version
@pytest.mark.parametrize("channels", [1, 4])
def test_the_authors_layout(save, channels):
    values = authors(channels)
    values["gmm"][0, 2] = 0
    save(values)
    cells = load_gains("g.mat", n_ul=2)
    np.testing.assert_allclose(10 ** (cells.ul_gain_db[0] / 10), values["gUL"][:2, 0, 0])
    np.testing.assert_allclose(10 ** (cells.dl_gain_db[0] / 10), values["gDL"][2:, 0, 0])
    np.testing.assert_allclose(10 ** (cells.cross_gain_db[0] / 10), values["gmm"][:2, 2:, 0])


@each_version
@pytest.mark.parametrize(
    ("values", "n_ul", "message"),
    [
        (authors(), None, "give --n-ul"),
        (authors(), 5, "n_ul must be from 1 to 4"),
        (authors(cells=3), 2, "3 cells"),
        (authors() | {"gDL": authors()["gDL"] * [1, 1, 2, 1]}, 2, "gDL differs from channel"),
        (authors() | {"gUL": np.log10(authors()["gUL"])}, 2, "linear gains"),
        (authors() | {"gmm": authors()["gmm"] * 1j}, 2, "gmm is complex"),
        ({"gUL": np.ones(3)}, 2, "lacks gDL and gmm"),
    ],
)
def test_what_the_authors_layout_cannot_hold(save, values, n_ul, message):
    save(values)
    with pytest.raises(ValueError, match=message):
        load_gains("g.mat", n_ul=n_ul)


@pytest.mark.parametrize(
    ("key", "change", "message"),
    [
        ("cross_gain_db", np.transpose, "transposed"),
        ("ul_gain_db", np.negative, r"ul_gain_db\[0\] is .* negate a path loss"),
        ("dl_gain_db", lambda g: g * [1, np.nan, 1], r"dl_gain_db\[1\] is nan"),
        ("dl_gain_db", lambda g: g * np.inf, "only a cross link"),
        ("ul_gain_db", lambda g: g * 1j, "complex"),
        ("ul_gain_db", lambda g: g[:1], "shape"),
        ("fd_gym_format_version", lambda _: 2, "upgrade fd-gym"),
    ],
)
@pytest.mark.parametrize("name", ["g.npz", "g.mat"])
def test_ambiguous_arrays(make_gains, name, key, change, message):
    gains = make_gains()
    gains[key] = change(gains.get(key))
    np.savez(name, **gains) if name == "g.npz" else save_v5(gains)
    with pytest.raises(ValueError, match=f"^{name}: .*{message}"):
        load_gains(name)


def test_nothing_is_unpickled(make_gains, monkeypatch):
    np.savez("extra.npz", notes=np.array([{}]), **make_gains())
    np.savez("bad.npz", **make_gains() | {"ul_gain_db": np.array([{}, {}])})
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    assert load_gains("extra.npz").n_dl == 3
    with pytest.raises(ValueError, match="pickled objects"):
        load_gains("bad.npz")


def test_oversize_is_refused_from_the_header(make_gains):
    with zipfile.ZipFile("g.npz", "w") as archive, h5py.File("g.mat", "w") as file:
        for key in make_gains():
            file.create_dataset(key, (10**6, 10**6), float)
            with archive.open(f"{key}.npy", "w") as member:
                header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
                np.lib.format.write_array_header_1_0(member, header)
    with open("g.csv", "wb") as sparse:
        sparse.truncate(300_000_000)
    for name in ("g.npz", "g.mat", "g.csv"):
        with pytest.raises(ValueError, match="the limit is"):
            load_gains(name)


@pytest.mark.parametrize(("name", "version"), [("g.npz", "5"), ("g.mat", "5"), ("g.mat", "7.3")])
def test_missing_and_truncated_files(here, make_gains, name, version):
    with pytest.raises(ValueError, match="no such file"):
        load_gains(name)
    save_gains(here / name, load_gains(make_gains(drops=9)), version)
    (here / name).write_bytes((here / name).read_bytes()[:700])
    with pytest.raises(ValueError, match=r"not a readable|lacks"):
        load_gains(name)
