"""The carrier: its resource blocks (RBs), its two parts, and what each slot letter does with them.

The tables are indexed by a letter's place in `LETTERS`, and then by the part.
"""

from collections.abc import Sequence

import numpy as np

from fd_gym.arrays import Ints
from fd_gym.errors import InputError

RBS = 273
RB_HZ = 360e3
SLOT_MS = 0.5
FRAME_SLOTS = 5
PARTS = ("middle", "outside")

LETTERS = "DSUXF"
UL_RBS = np.array([[0, 0], [0, 0], [55, 218], [55, 0], [55, 218]])
DL_RBS = np.array([[55, 218], [55, 218], [0, 0], [0, 208], [55, 218]])

# Turning from DL to UL takes 2 of a slot's 14 symbols. S gives them up itself, at its end.
# After any other slot in which a part had DL alone, that part's UL starts late.
AFTER_TURNING = 12 / 14
DL_TIME = np.array([1, AFTER_TURNING, 1, 1, 1])
DELAYS_UL = (UL_RBS == 0) & (DL_TIME == 1)[:, None]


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
    """(frames, 5): each slot's place in `LETTERS`."""
    return np.array([[LETTERS.index(letter) for letter in frame] for frame in frames])
