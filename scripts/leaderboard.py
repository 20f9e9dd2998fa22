"""``fd-gym leaderboard``"""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from fd_agents.catalogue import require_extra
from fd_gym.evaluation.plan import MAX_DROPS
from fd_gym.files.atomic import write_text
from fd_gym.files.saving import saving_file
from fd_gym.settings import check_number
from fd_scripts.cli import flags as flag
from fd_scripts.cli.app import run


def leaderboard(
    out: Annotated[
        Path, Option(metavar="FILE", help="The Markdown page. A .csv and a .png go beside it.")
    ] = Path("results/leaderboard.md"),
    drops: Annotated[
        int, Option(help="Test drops of a single cell. Networks and other cases get a share.")
    ] = 2000,
    jobs: flag.Jobs = None,
    cluster: flag.Cluster = None,
) -> None:
    """Score every shipped agent and training seed on fixed test drops, and write the page."""
    require_extra()
    from fd_gym.plots.canvas import PLOT_MARK, save
    from fd_scripts.studies.leaderboard.best import draw_best
    from fd_scripts.studies.leaderboard.page import COMPARISONS, leaderboard_page
    from fd_scripts.studies.leaderboard.rows import write_rows
    from fd_scripts.studies.leaderboard.scores import measure

    check_number("drops", drops, int, 2, MAX_DROPS)
    stem = out.stem if out.suffix == ".md" else out.name
    with (
        saving_file(out, (), rb"\A# Leaderboard") as page,
        saving_file(out.parent / f"{stem}.csv", (), rb"\Aformat_version,contest,") as table,
        saving_file(out.parent / f"{stem}.png", (), PLOT_MARK) as plot,
    ):
        rows = [row for each in COMPARISONS for row in measure(each, drops, jobs, cluster)]
        write_rows(table, rows)
        save(draw_best(COMPARISONS, rows), plot)
        write_text(page, leaderboard_page(rows, drops, stem))
    print(f"Saved {out}, with {stem}.csv and {stem}.png", file=sys.stderr)


if __name__ == "__main__":
    raise SystemExit(run(leaderboard))
