"""The delays and other metrics that follow from the queues' totals, at an episode's end.

A metric is NaN where it is undefined. A packet's time runs until its last bit is sent, it is
discarded, or the episode ends. The bits of a late packet count in no throughput.
"""

import numpy as np

from fd_gym.arrays import Array, Floats, Metrics
from fd_gym.queues.batch import Queues
from fd_gym.statistics import jain

DEADLINE_METRICS = ("late_share", "ul_satisfied_share", "dl_satisfied_share")
SATISFIED_LATE_PERCENT = 1


def ratio(top: Array, bottom: Array | float) -> Floats:
    """NaN where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 0)


def mean_among(values: Array, chosen: Array) -> Floats:
    """(D,) means over the chosen users."""
    return ratio(np.where(chosen, values, 0).sum(axis=1), chosen.sum(axis=1))


def user_metrics(queues: Queues) -> Metrics:
    """(D, users) metrics. The SINR is a mean in dB, over the slots in which the link sent."""
    totals, slot_ms = queues.records, queues.slot_ms
    packets, unfinished = _started_and_unfinished(totals)
    metrics = {
        "packet_delay_ms": ratio(totals["waited_slots"] * slot_ms, packets),
        "throughput_mbps": _delivered_bits(totals) / (1000 * slot_ms * queues.slots),
        "mean_sinr_db": ratio(totals["sinr_db"], totals["sent_slots"]),
        "energy_mj": totals["energy_mj"],
        "delay_ms": _user_bit_delay_ms(queues),
        "unfinished_share": ratio(unfinished, packets),
        "upt_mbps": ratio(_summed_upt(queues), packets) / (1000 * slot_ms),
        "late_share": ratio(totals["late"], totals["due"]),
    }
    return {name: np.where(queues.present, each, np.nan) for name, each in metrics.items()}


def packet_metrics(queues: Queues) -> Metrics:
    totals = queues.records
    packets, unfinished = (each.sum(axis=1) for each in _started_and_unfinished(totals))
    return {
        "packet_delay_ms": ratio(totals["waited_slots"].sum(axis=1) * queues.slot_ms, packets),
        "unfinished_share": ratio(unfinished, packets),
    }


def bit_metrics(queues: Queues) -> Metrics:
    """(D,) metrics that count bits. Users without traffic are left out."""
    arrived, delivered = queues.records["arrived_bits"], _delivered_bits(queues.records)
    loaded = queues.load_bits > 0
    shares = np.divide(delivered, arrived, out=1.0 * loaded, where=arrived > 0)
    return {
        "delay_ms": bit_delay_ms(queues),
        "worst_delay_ms": np.fmax.reduce(_user_bit_delay_ms(queues), axis=1),
        "throughput_mbps": delivered.sum(axis=1) / (1000 * queues.slot_ms * queues.slots),
        # Dividing by the share of users with traffic undoes the effect of the others' zeros. If all
        # values are 0, the index is 1 already, so the result is capped.
        "jain": np.minimum(ratio(jain(shares), loaded.mean(axis=1)), 1),
    }


def deadline_metrics(queues: Queues, is_ul: Array) -> Metrics:
    """(D,) shares of late packets and of satisfied users. Only packets due in the episode count."""
    late, due = queues.records["late"], queues.records["due"]
    is_satisfied = 100 * late <= SATISFIED_LATE_PERCENT * due
    return {
        "late_share": ratio(late.sum(axis=1), due.sum(axis=1)),
        "ul_satisfied_share": mean_among(is_satisfied, is_ul & (due > 0)),
        "dl_satisfied_share": mean_among(is_satisfied, ~is_ul & (due > 0)),
    }


def bit_delay_ms(queues: Queues, users: Array | bool = True) -> Floats:
    """(D,) the mean backlog of these users over their load."""
    return ratio((_backlog_ms(queues) * users).sum(axis=1), (queues.load_bits * users).sum(axis=1))


def percentile_bit_delay_ms(queues: Queues, percentile: float) -> Floats:
    """(D,) a percentile of the bit delay, over the users with traffic."""
    delay_ms, result = _user_bit_delay_ms(queues), np.full(len(queues.records), np.nan)
    has_traffic = queues.load_bits.any(axis=1)
    result[has_traffic] = np.nanpercentile(delay_ms[has_traffic], percentile, axis=1)
    return result


def _user_bit_delay_ms(queues: Queues) -> Floats:
    return ratio(_backlog_ms(queues), queues.load_bits)


def _backlog_ms(queues: Queues) -> Floats:
    return queues.records["waited_bits"] / queues.slots * queues.slot_ms


def _delivered_bits(totals: Array) -> Floats:
    return totals["finished_bits"] + totals["sent_bits"]


def _started_and_unfinished(totals: Array) -> tuple[Array, Array]:
    """Count the packets that have waited or been discarded, and those that are still queued."""
    left = totals["first"]["number"]
    started = np.maximum(totals["started"], left)
    return started, started - left


def _summed_upt(queues: Queues) -> Floats:
    """The sum of each user's packets' throughputs, in bits a slot.

    An unfinished packet counts what it has sent, which is nothing unless it is the first.
    """
    totals = queues.records
    time = queues.slots - 1 - np.floor(totals["first"]["arrival"])
    return totals["finished_upt"] + totals["sent_bits"] / np.maximum(time, 1)
