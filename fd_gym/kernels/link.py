"""The SINR and spectral efficiency (SE) of the two links on one channel: the paper's Eq. (1).

Powers here are fractions of each transmitter's limit, and received powers are in units of the
noise. So ``ul_snr`` is P^u_max G_ib / σ², ``cross_inr`` is P^u_max G_ij / σ², and so on.
"""

from typing import NamedTuple

from fd_gym.kernels.elementary import LN2, log1p
from fd_gym.kernels.jit import inline

# The best power often puts a user exactly on its target, where rounding must not cause an outage.
TARGET_TOLERANCE = 1e-9


class Radio(NamedTuple):
    """A scenario's numbers, as the kernels take them."""

    ul_max_dbm: float
    dl_max_dbm: float
    noise_dbm: float
    si_inr: float
    ul_target: float
    dl_target: float


class Pair(NamedTuple):
    """A UL and a DL slot. An empty slot has an SNR and a weight of 0."""

    ul_snr: float
    dl_snr: float
    cross_inr: float
    ul_weight: float
    dl_weight: float


@inline
def sinrs(radio: Radio, pair: Pair, ul_power: float, dl_power: float) -> tuple[float, float]:
    """Eq. (1): the UL and DL SINR while both transmit."""
    return (
        pair.ul_snr * ul_power / (1.0 + radio.si_inr * dl_power),
        pair.dl_snr * dl_power / (1.0 + pair.cross_inr * ul_power),
    )


@inline
def shannon(sinr: float) -> float:
    """log2(1 + SINR), in bit/s/Hz."""
    return log1p(sinr) * (1 / LN2)


@inline
def meets(sinr: float, target: float, tolerance: float) -> bool:
    return sinr >= target * (1.0 - tolerance)
