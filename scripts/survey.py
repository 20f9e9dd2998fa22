"""``fd-gym survey``"""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import fd_gym
from fd_gym.errors import InputError
from fd_gym.files.channels.arrays import VERSION_KEY
from fd_gym.files.gains import check_target, save_gains
from fd_gym.files.saving import is_among, saving_file
from fd_scripts.cli.app import run

Users = partial(Option, rich_help_panel="Users")
Values = partial(Option, rich_help_panel="What the values are")
Layout = partial(Option, rich_help_panel="Layout")


def survey(
    file: Annotated[Path, Argument(help="A log or a matrix of links: text, .gz or .xlsx.")],
    station: Annotated[str, Option(metavar="NODE", help="The radio that is the base station.")],
    out: Annotated[Path, Option(metavar="FILE", help="A .npz, .mat, .csv or .tsv.")],
    mat_version: Annotated[str, Option(metavar="5|7.3", help="Version of the .mat format.")] = "5",
    ul: Annotated[str | None, Users(metavar="A,B,...", help="The UL users of one drop.")] = None,
    dl: Annotated[str | None, Users(metavar="C,D,...", help="The DL users of that drop.")] = None,
    n_ul: Annotated[
        int | None, Users(help="UL users to draw, in place of --ul. [default: 25]")
    ] = None,
    n_dl: Annotated[int | None, Users(help="DL users to draw. [default: 25]")] = None,
    drops: Annotated[int | None, Users(help="Drops to draw. [default: 400]")] = None,
    seed: Annotated[int | None, Users(help="Seed of the drawn users. [default: 0]")] = None,
    tx_power_dbm: Annotated[
        float | None, Values(help="Transmit power in dBm. The values are then received powers.")
    ] = None,
    unheard_db: Annotated[
        float | None,
        Values(help="Gain in dB of a cross link that was never received, or -inf for no link."),
    ] = None,
    columns: Annotated[
        str | None,
        Layout(metavar="tx=A,rx=B,value=C", help="Names of the columns, or numbers from 1."),
    ] = None,
    values: Annotated[
        str | None,
        Values(metavar="KIND", help="gain_db, path_loss_db, gain (linear) or power_dbm."),
    ] = None,
    marker: Annotated[
        list[float] | None,
        Values(metavar="X", help='A sentinel value that means "not received". May be repeated.'),
    ] = None,
    rows: Annotated[
        str | None, Layout(metavar="tx|rx", help="Whether a matrix's rows transmit or receive.")
    ] = None,
    first_radio: Annotated[
        int | None, Layout(metavar="0|1", help="The first radio of a matrix without labels.")
    ] = None,
    sheet: Annotated[str | None, Layout(metavar="NAME", help="Which sheet of a workbook.")] = None,
    station_end: Annotated[
        str | None,
        Layout(
            metavar="tx|rx|either",
            help="Give tx or rx if that end of every link is a base station, numbered separately "
            "from the users. Give either if a label means the same radio at both ends.",
        ),
    ] = None,
    where: Annotated[
        list[str] | None,
        Layout(metavar="COLUMN=VALUE", help="Read only the rows that have it. May be repeated."),
    ] = None,
) -> None:
    """Turn measurements among many radios into a channel file for --gains."""
    if file.exists() and is_among(out, [file]):
        raise InputError(f"--out {out} is the survey itself; give another name, such as cells.npz")
    if mat_version != "5" and out.suffix.lower() != ".mat":
        raise InputError(f"--mat-version is for a .mat, not for {out}; leave it out")
    check_target(out, mat_version)
    cells = fd_gym.survey(
        file,
        station=station,
        ul=ul,
        dl=dl,
        n_ul=n_ul,
        n_dl=n_dl,
        drops=drops,
        seed=seed,
        tx_power_dbm=tx_power_dbm,
        unheard_db=unheard_db,
        columns=columns,
        values=values,
        marker=marker,
        rows=rows,
        first_radio=first_radio,
        sheet=sheet,
        station_end=station_end,
        where=where,
        report=print,
    )
    with saving_file(out, [file], VERSION_KEY.encode()) as path:
        save_gains(path, cells, mat_version)
    count = "1 drop" if len(cells) == 1 else f"{len(cells):,} drops"
    print(f"Saved {count} of {cells.n_ul} + {cells.n_dl} users in {out}", file=sys.stderr)


if __name__ == "__main__":
    raise SystemExit(run(survey))
