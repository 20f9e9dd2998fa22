"""The carrier: its resource blocks (RBs), its two parts, and what each slot letter does with them.

The tables are indexed by a letter's position in `LETTERS`, and then by the part.
"""

import math
from collections.abc import Sequence

import numpy as np

from fd_gym.arrays import Ints
from fd_gym.errors import InputError

RBS = 273
RB_HZ = 360e3
RB_NOISE_DBM = -174.0 + 10 * math.log10(RB_HZ)  # The thermal noise on one RB.
SLOT_MS = 0.5
FRAME_SLOTS = 5
PARTS = ("middle", "outside")
GUARD_RBS = 10  # Taken from the outside in an X slot.

LETTERS = "DSUXF"
HAS_UL = np.array([[0, 0], [0, 0], [1, 1], [1, 0], [1, 1]], bool)
HAS_DL = np.array([[1, 1], [1, 1], [0, 0], [0, 1], [1, 1]], bool)

# Switching from DL to UL takes 2 of a slot's 14 symbols. S gives them up itself, at its end.
# After any other slot in which a part had DL alone, that part's UL starts late.
AFTER_SWITCH = 12 / 14
DL_TIME = np.array([1, AFTER_SWITCH, 1, 1, 1])
DELAYS_UL = ~HAS_UL & (DL_TIME == 1)[:, None]


def rb_tables(middle_rbs: int) -> tuple[Ints, Ints]:
    """The UL's and the DL's RBs, for a middle part of this width."""
    widths = np.array([middle_rbs, RBS - middle_rbs])
    ul_rbs, dl_rbs = HAS_UL * widths, HAS_DL * widths
    dl_rbs[LETTERS.index("X"), PARTS.index("outside")] -= GUARD_RBS
    return ul_rbs, dl_rbs


def is_frame(name: str) -> bool:
    return len(name) == FRAME_SLOTS and set(name) <= set(LETTERS)


def check_frame(name: str) -> None:
    if not is_frame(name):
        advice = f"; did you mean {name.upper()!r}?" if is_frame(name.upper()) else ", as in DDDSU"
        raise InputError(
            f"{name!r} is not a frame, which is {FRAME_SLOTS} of the slot letters "
            f"{', '.join(LETTERS)}{advice}"
        )


def letters_of(frames: Sequence[str]) -> Ints:
    """(frames, 5): the position of each slot's letter in `LETTERS`."""
    return np.array([[LETTERS.index(letter) for letter in frame] for frame in frames])
