"""Summaries over drops. NaN marks a drop where a figure is undefined, and is left out."""

from typing import Any

import numpy as np

from fd_gym.arrays import Floats


def summarise(values: Floats) -> dict[str, Any]:
    """The mean, the median and Student's 95 % interval for the mean. None where there is none."""
    from scipy.special import stdtrit

    values = values[~np.isnan(values)]
    count = len(values)
    if count == 0:
        return {"mean": None, "median": None, "ci95": [None, None]}
    mean = float(values.mean())
    interval: list[float | None] = [None, None]
    if count > 1:
        half = float(stdtrit(count - 1, 0.975) * values.std(ddof=1) / np.sqrt(count))
        interval = [mean - half, mean + half]
    return {"mean": mean, "median": float(np.median(values)), "ci95": interval}


def ratio_of_medians(top: Floats, bottom: Floats) -> float | None:
    """The paper's way to compare two policies. None if the second's median is 0."""
    denominator = np.median(bottom)
    return float(np.median(top) / denominator) if denominator > 0 else None


def bootstrap_ratio(top: Floats, bottom: Floats, average: Any = np.median) -> tuple[float, float]:
    """A 95 % percentile interval for a ratio of averages, resampling the drops in pairs."""
    from scipy.stats import bootstrap

    result = bootstrap(
        (top, bottom),
        lambda a, b, axis: average(a, axis=axis) / average(b, axis=axis),
        paired=True,
        n_resamples=2000,
        batch=max(1, 2_000_000 // len(top)),
        method="percentile",
        rng=np.random.default_rng(0),
    )
    return float(result.confidence_interval.low), float(result.confidence_interval.high)


def jain(values: Floats) -> Floats:
    """Jain's index of each row: 1 if its entries are equal, as when all are 0, down to 1/N."""
    spread = values.shape[1] * np.einsum("dn,dn->d", values, values)
    return np.divide(values.sum(axis=1) ** 2, spread, out=np.ones(len(values)), where=spread > 0)


def fifth_percentile(values: Floats) -> Floats:
    """``np.percentile(values, 5, axis=1)``, several times faster on short rows."""
    ordered = np.sort(values, axis=1)
    below, fraction = divmod(0.05 * (values.shape[1] - 1), 1)
    return ordered[:, int(below)] * (1 - fraction) + ordered[:, int(below) + 1] * fraction
