"""Power control for a list of pairs. This is the one loop that calls `best_use`.

A caller fills records with `write_pair`, calls `solve_pairs`, and reads each record's solution.
Solving a whole list at once lets the compiler use vector instructions.
"""

import numpy as np

from fd_gym.arrays import Array
from fd_gym.kernels.jit import inline, kernel
from fd_gym.kernels.link import Pair, Radio
from fd_gym.kernels.power import PairOptions, Use, best_use

# A pair's record: the problem, as `write_pair` writes it, and then the fields of its best `Use`.
_FIELDS = (*Pair._fields, "ul_alone", "dl_alone", *Use._fields)
PAIR = np.dtype([(name, float) for name in _FIELDS], align=True)


@inline
def write_pair(record: np.record, pair: Pair, ul_alone: float, dl_alone: float) -> None:
    """Store a pair, and the weighted SE that each of its users has with the channel to itself."""
    record.ul_snr = pair.ul_snr
    record.dl_snr = pair.dl_snr
    record.si_inr = pair.si_inr
    record.cross_inr = pair.cross_inr
    record.ul_weight = pair.ul_weight
    record.dl_weight = pair.dl_weight
    record.ul_alone = ul_alone
    record.dl_alone = dl_alone


@kernel
def solve_pairs(radio: Radio, options: PairOptions, pairs: Array) -> None:
    """Fill in the best use of a channel for each of these `PAIR` records."""
    for k in range(len(pairs)):
        record = pairs[k]
        pair = Pair(
            ul_snr=record.ul_snr,
            dl_snr=record.dl_snr,
            si_inr=record.si_inr,
            cross_inr=record.cross_inr,
            ul_weight=record.ul_weight,
            dl_weight=record.dl_weight,
        )
        use = best_use(radio, options, pair, record.ul_alone, record.dl_alone)
        record.benefit, record.time_share = use.benefit, use.time_share
        record.ul_power, record.dl_power = use.ul_power, use.dl_power
