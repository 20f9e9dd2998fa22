"""The leaderboard's results as tidy rows. The CSV has all of them, the page and plot some."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import Any, Literal

from fd_gym.files.atomic import write_csv

FORMAT_VERSION = 1
DEFAULT_CASE = "the default"
UNTRAINED = ", untrained"  # Follows the name of an agent before its training.

# The CSV keeps its released words: these names of columns, and "rule" for a baseline.
COLUMNS = {"comparison": "contest", "case": "cell", "metric": "figure", "compared_with": "rival"}
Kind = Literal["rule", "agent", "untrained", "bound"]
BASELINE: Kind = "rule"


@dataclass(frozen=True, kw_only=True)
class Row:
    """One metric of one policy in one case, with the ends of its 95 % interval.

    Attributes:
        level: How much of the network the policy knows, where policies differ in that.
        training_seed: None for the mean over an agent's seeds.
        outside_training: Whether the policy is an agent that never trained on such settings.
        compared_with: The baseline that the paired ``difference`` is taken from.
    """

    comparison: str
    case: str
    drops: int
    policy: str
    kind: Kind
    level: str = ""
    training_seed: int | None = None
    outside_training: bool = False
    metric: str
    mean: float | None
    low: float | None = None
    high: float | None = None
    compared_with: str = ""
    difference: float | None = None
    difference_low: float | None = None
    difference_high: float | None = None

    def summary(self) -> dict[str, Any]:
        return {"mean": self.mean, "ci95": [self.low, self.high]}

    def difference_summary(self) -> dict[str, Any]:
        return {"mean": self.difference, "ci95": [self.difference_low, self.difference_high]}


def where(rows: Iterable[Row], **wanted: Any) -> list[Row]:
    """The rows with these values, except those of single training seeds."""
    wanted = {"training_seed": None, **wanted}
    return [row for row in rows if all(getattr(row, key) == wanted[key] for key in wanted)]


def write_rows(path: Path, rows: Iterable[Row]) -> None:
    header = ["format_version", *(COLUMNS.get(item.name, item.name) for item in fields(Row))]
    write_csv(path, header, ([FORMAT_VERSION, *astuple(row)] for row in rows))
