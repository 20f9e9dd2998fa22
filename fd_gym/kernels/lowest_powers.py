"""Under a capped rate, SINR above the cap or below the floor earns nothing: give it up."""

from fd_gym.kernels.jit import inline
from fd_gym.kernels.link import (
    PLANNING_TOLERANCE,
    TARGET_TOLERANCE,
    Capped,
    Pair,
    Radio,
    Rate,
    meets,
)


@inline
def power_alone(snr: float, target: float, rate: Rate) -> float:
    """The power of a user alone on a channel: all that it has, or no more than earns anything."""
    if rate is None:
        return 1.0
    return min(max(rate.cap, target) / snr, 1.0)


@inline
def _needed(rate: Capped, sinr: float, target: float, weight: float) -> float:
    """The lowest SINR that is worth as much as ``sinr``, and meets the target if that does."""
    earns = (weight > 0.0) & meets(sinr, rate.floor, TARGET_TOLERANCE)
    needed = min(sinr, max(target, rate.cap if earns else 0.0))
    return needed if meets(sinr, target, PLANNING_TOLERANCE) else 0.0


@inline
def lowest_powers(
    ul: Capped, dl: Capped, radio: Radio, pair: Pair, powers: tuple[float, float], at_once: bool
) -> tuple[float, float]:
    """The lowest (UL, DL) powers that are as good. Eq. (1) is linear in them at given SINRs."""
    si, cross = (radio.si_inr, pair.cross_inr) if at_once else (0.0, 0.0)
    ul_power, dl_power = powers
    ul_sinr = pair.ul_snr * ul_power / (1.0 + si * dl_power)
    dl_sinr = pair.dl_snr * dl_power / (1.0 + cross * ul_power)
    ul_needed = _needed(ul, ul_sinr, radio.ul_target, pair.ul_weight)
    dl_needed = _needed(dl, dl_sinr, radio.dl_target, pair.dl_weight)
    ul_spare = not meets(ul_needed, ul_sinr, PLANNING_TOLERANCE)
    dl_spare = not meets(dl_needed, dl_sinr, PLANNING_TOLERANCE)

    ul_quiet = ul_needed / pair.ul_snr if ul_needed > 0.0 else 0.0  # The power against noise alone.
    dl_quiet = dl_needed / pair.dl_snr if dl_needed > 0.0 else 0.0
    slack = 1.0 - ul_quiet * dl_quiet * si * cross
    ul_power = min(ul_quiet * (1.0 + si * dl_quiet) / slack, ul_power) if slack > 0.0 else ul_power
    dl_power = min(dl_quiet * (1.0 + cross * ul_power), dl_power)
    return (ul_power, dl_power) if ul_spare | dl_spare else powers
