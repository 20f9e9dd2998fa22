"""A batch of cells: the gains of every link, with a leading axis over drops."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from fd_gym.arrays import Array, Floats, Ints, Keys
from fd_gym.errors import InputError, unknown
from fd_gym.kernels.streams import Stream, drop_keys
from fd_gym.radio.scenario import MAX_USERS, BaseScenario

GAIN_KEYS = ("ul_gain_db", "dl_gain_db", "cross_gain_db")
MAX_GAINS = 100_000_000  # In one batch or file: 800 MB as float64.


@dataclass(frozen=True, eq=False)
class Cells:
    """D drops of I uplink (UL) and J downlink (DL) users. A slice of it selects drops.

    Attributes:
        ul_gain_db: (D, I) gains from the UL users to the base station, the paper's G_ib.
        dl_gain_db: (D, J) gains from the base station to the DL users, G_bj.
        cross_gain_db: (D, I, J) gains from the UL users to the DL users, G_ij.
        seed: (D,) the seed of each drop.
        drop: (D,) each drop's number among those of its seed.
        position_m: (D, I + J, 2) positions of drawn users, UL first. The base station is at the
            origin.
        labels: The names that a link table gave its users, UL first.
        drop_labels: (D,) the names that a link table gave its drops.
        visit: (D,) numbers that tell apart the episodes played in one drop, so that each has its
            own traffic.
        estimated: Whether the cross gains are the base station's estimates and not the true ones.
    """

    ul_gain_db: Floats
    dl_gain_db: Floats
    cross_gain_db: Floats
    seed: Keys
    drop: Ints
    position_m: Floats | None = None
    labels: tuple[str, ...] | None = None
    drop_labels: Array | None = None
    visit: Ints | None = None
    estimated: bool = False

    def __len__(self) -> int:
        return len(self.drop)

    def __getitem__(self, drops: slice | Ints) -> "Cells":
        arrays = {item.name: getattr(self, item.name) for item in fields(self)}
        return replace(self, **{k: v[drops] for k, v in arrays.items() if hasattr(v, "shape")})

    @property
    def n_ul(self) -> int:
        """The number of UL users in a cell."""
        return self.ul_gain_db.shape[1]

    @property
    def n_dl(self) -> int:
        """The number of DL users in a cell."""
        return self.dl_gain_db.shape[1]

    def check_users(self, scenario: BaseScenario) -> None:
        """Check that the cells have the sizes of a scenario.

        Args:
            scenario: The settings that the cells are to be used with.

        Raises:
            InputError: If the numbers of users differ, or in a network the number of cells.

        Example:
            >>> cells = fd_gym.draw_cells(fd_gym.Scenario(n_ul=1, n_dl=2), drops=3)
            >>> cells.check_users(fd_gym.Scenario(n_ul=1, n_dl=2, si_db=-90))
        """
        if (self.n_ul, self.n_dl) != (scenario.n_ul, scenario.n_dl):
            raise InputError(
                f"the gains are for {self.n_ul} + {self.n_dl} users but the scenario has "
                f"{scenario.n_ul} + {scenario.n_dl}; set n_ul={self.n_ul}, n_dl={self.n_dl}"
            )

    def gains(self) -> dict[str, Floats]:
        """Give the gains as a dict, which ``gains=`` accepts.

        Returns:
            The arrays themselves, in dB, by name. A network also has ``station_gain_db``.

        Example:
            >>> cells = fd_gym.draw_cells(fd_gym.Scenario(n_ul=1, n_dl=2), drops=3)
            >>> list(cells.gains())
            ['ul_gain_db', 'dl_gain_db', 'cross_gain_db']
        """
        return {key: getattr(self, key) for key in GAIN_KEYS}

    def kept_settings(self) -> dict[str, Any]:
        """Give the settings, other than sizes, that a scenario takes over from these cells.

        Returns:
            ``deployment`` and ``sectors`` if the gains were drawn in a deployment, or else nothing.

        Example:
            >>> fd_gym.draw_cells(fd_gym.Scenario(n_ul=1, n_dl=2)).kept_settings()
            {}
        """
        return {}

    def digest(self) -> str:
        """Hash the gains, so that a saved run can recognise them in any file format.

        Returns:
            The SHA-256 of the gains and their shape, in hexadecimal.

        Example:
            >>> cells = fd_gym.draw_cells(fd_gym.Scenario(n_ul=1, n_dl=2), drops=3)
            >>> cells[:1].digest() == cells[1:2].digest()
            False
        """
        digest = hashlib.sha256(repr(self.cross_gain_db.shape).encode())
        for gain in self.gains().values():
            digest.update(np.ascontiguousarray(gain, "<f8").data)
        return digest.hexdigest()

    def user_labels(self) -> tuple[str, ...]:
        """Name the users of a cell.

        Returns:
            The labels of the link table if there are any, or else numbered names. UL comes first.

        Example:
            >>> fd_gym.draw_cells(fd_gym.Scenario(n_ul=1, n_dl=2)).user_labels()
            ('UL0', 'DL0', 'DL1')
        """
        return self.labels or numbered_labels(self.n_ul, self.n_dl)

    def stream_keys(self, stream: Stream) -> Keys:
        """Give the keys from which the simulators draw each drop's random numbers.

        For random numbers of your own, use `rng`.

        Args:
            stream: What the numbers are for, such as the traffic.

        Returns:
            A (D,) array of unsigned 64-bit keys.

        Example:
            >>> from fd_gym.kernels.streams import Stream
            >>> cells = fd_gym.draw_cells(fd_gym.Scenario(n_ul=1, n_dl=2), drops=3)
            >>> cells.stream_keys(Stream.TRAFFIC).shape
            (3,)
        """
        keys = drop_keys(self.seed, self.drop, int(stream))
        if stream is Stream.TRAFFIC and self.visit is not None:
            return np.where(self.visit == 0, keys, drop_keys(keys, self.visit, int(stream)))
        return keys

    def rng(self, index: int) -> np.random.Generator:
        """Make a random generator for one drop, which depends only on its seed and drop number.

        It does not depend on ``visit``. So when a run plays a given drop several times, the traffic
        differs, but this generator gives the same numbers each time.

        Args:
            index: The drop's position in this batch, from 0 to D − 1.

        Returns:
            A new NumPy generator, which gives the same numbers in whichever batch the drop is.

        Example:
            >>> cells = fd_gym.draw_cells(fd_gym.Scenario(n_ul=1, n_dl=2), drops=3)
            >>> cells.rng(2).random() == cells[2:].rng(0).random()
            True
        """
        return np.random.default_rng(self[index : index + 1].stream_keys(Stream.USER)[0])


def numbered_labels(n_ul: int, n_dl: int) -> tuple[str, ...]:
    """The names of users who have no labels of their own."""
    return (*(f"UL{i}" for i in range(n_ul)), *(f"DL{j}" for j in range(n_dl)))


def check_size(drops: int, n_ul: int, n_dl: int) -> None:
    """Refuse cells that are too large to hold at once."""
    if max(n_ul, n_dl) > MAX_USERS:
        raise InputError(f"{n_ul:,} UL and {n_dl:,} DL users; the limit is {MAX_USERS:,} a side")
    if drops * (n_ul * n_dl + n_ul + n_dl) > MAX_GAINS:
        raise InputError(
            f"{drops:,} drops of {n_ul} + {n_dl} users are more than the limit of "
            f"{MAX_GAINS:,} gains at once; use fewer drops"
        )


def real_array(name: str, values: Any) -> Floats:
    """``values`` as a new float64 array, or an error that says why they are not real numbers."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    if array.dtype.kind == "c":
        raise InputError(f"{name} is complex; for coefficients h, give the power gains |h|^2")
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold numbers, not {array.dtype} values")
    return np.array(array, np.float64, order="C")


def first_invalid(gain_db: Floats, is_cross: Array | bool) -> tuple[int, str] | None:
    """The flat index of a value that cannot be a gain in dB, and the reason."""
    for invalid, reason in (
        (np.isnan(gain_db), "NaN is not a gain"),
        (
            gain_db > 0,
            "a gain above 0 dB would amplify; negate a path loss, or convert a linear gain to dB",
        ),
        (
            np.isneginf(gain_db) & np.logical_not(is_cross),
            "a link with the base station cannot have zero gain (-inf dB); only a cross link can",
        ),
    ):
        if invalid.any():
            return int(invalid.argmax()), reason
    return None


def gain_arrays(gains: Mapping[str, Any], keys: tuple[str, ...], called: str) -> list[Floats]:
    """Copies of the gains under these keys, which must be the only keys of ``gains``."""
    for key in gains:
        if key not in keys:
            raise unknown("key", key, keys)
    if missing := [key for key in keys if key not in gains]:
        raise InputError(f"{called} lack {' and '.join(missing)}")
    return [real_array(key, gains[key]) for key in keys]


def cells_from_gains(gains: Mapping[str, Any], labels: tuple[str, ...] | None = None) -> Cells:
    """Check and copy the three gains, which may share a leading axis over drops."""
    arrays = ul, dl, cross = gain_arrays(gains, GAIN_KEYS, "the gains")
    _check_shapes(ul.shape, dl.shape, cross.shape)
    for key, array in zip(GAIN_KEYS, arrays, strict=True):
        if invalid := first_invalid(array, array is cross):
            place = [int(index) for index in np.unravel_index(invalid[0], array.shape)]
            raise InputError(f"{key}{place} is {array.flat[invalid[0]]:g}: {invalid[1]}")
    if ul.ndim == 1:
        ul, dl, cross = ul[None], dl[None], cross[None]
    check_size(*cross.shape)
    return Cells(ul, dl, cross, np.zeros(len(ul), np.uint64), np.arange(len(ul)), labels=labels)


def _check_shapes(ul: tuple[int, ...], dl: tuple[int, ...], cross: tuple[int, ...]) -> None:
    found = f"ul_gain_db has shape {ul}, dl_gain_db {dl} and cross_gain_db {cross}"
    if 0 in ul + dl:
        raise InputError(f"{found}; there must be at least one drop and one user a side")
    if len(ul) in (1, 2) and len(dl) == len(ul) and ul[:-1] == dl[:-1]:
        if cross == (*ul, dl[-1]):
            return
        if cross == (*dl, ul[-1]):
            raise InputError(f"{found}; cross_gain_db is transposed: its rows must be the UL users")
    raise InputError(
        f"{found}; for I UL and J DL users they must be (I,), (J,) and (I, J), "
        "or (D, I), (D, J) and (D, I, J) for D drops"
        + "; for a network of cells, name its environment (--env)"
        * (len(cross) > 3)
    )
