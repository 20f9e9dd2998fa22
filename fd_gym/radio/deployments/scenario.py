"""What describes a deployment, the five that 3GPP's reports give, and a scenario that picks one."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from fd_gym.errors import InputError
from fd_gym.radio.network.scenario import MAX_CELLS
from fd_gym.radio.scenario import BaseScenario
from fd_gym.settings import Settings, Unset, setting, with_default

DeploymentName = Literal[
    "macro", "office", "calibration-uma", "calibration-umi", "calibration-office"
]


@dataclass(frozen=True, kw_only=True)
class Deployment(Settings):
    """Sites, antennas, users and walls. A field that a deployment does not use is None.

    Under ``propagation="inh"`` the sites stand in two rows in a hall, and otherwise on hexagons
    with wrap-around. An antenna without a tilt is a single element that faces down.
    """

    n_cells: int | Unset = setting(
        None, "Number of cells, which is the number of sites times their sectors", 1, MAX_CELLS
    )
    sectors: int | Unset = setting(None, "Number of sectors (cells) at each site", 1, 6)
    site_distance_m: float | Unset = setting(
        None, "Distance between neighbouring sites, in m", 5, 100_000
    )
    station_height_m: float | Unset = setting(
        None, "Height of a base station's antenna, in m", 2, 150
    )
    propagation: Literal["uma", "umi", "inh"] | None = setting(
        None,
        "Channel model: 3GPP's urban macro cell (uma), street canyon (umi) or open office (inh)",
    )
    carrier_ghz: float | Unset = setting(None, "Carrier frequency, in GHz", 0.5, 100)
    station_los: float | Unset = setting(
        None,
        "Probability of line of sight between neighbouring base stations; if unset, 0.75 in the "
        "deployment macro, and that of the channel model in the others",
        0,
        1,
    )
    co_site_gain_db: float | Unset = setting(
        None,
        "Gain between two sectors of the same site, in dB; the default is an assumption",
        -300,
        0,
    )

    element_gain_dbi: float | Unset = setting(
        None, "Peak gain of a base station's antenna element, in dBi", -30, 30
    )
    beamwidth_deg: float | Unset = setting(
        None, "Half-power beamwidth of an antenna element, in degrees", 1, 360
    )
    element_floor_db: float | Unset = setting(
        None, "Maximum attenuation of an antenna element below its peak gain, in dB", 0, 100
    )
    port_elements: int | Unset = setting(
        None, "Number of antenna elements in the vertical column of one port", 1, 64
    )
    element_spacing: float | Unset = setting(
        None, "Vertical distance between antenna elements, in wavelengths", 0.1, 4
    )
    tilt_deg: float | Unset = setting(
        None,
        "Downtilt of a base station's beam, in degrees from the zenith: 90 is level and 180 is "
        "down",
        45,
        180,
    )

    min_distance_m: float | Unset = setting(
        None, "Minimum ground distance from a site to a user, in m", 0, 10_000
    )
    user_height_m: float | Unset = setting(None, "Height of a user above the floor, in m", 1, 22.5)
    indoor_share: float | Unset = setting(
        None, "Share of the users who are indoors, behind walls", 0, 1
    )
    high_loss_share: float | Unset = setting(
        None, "Share of the indoor users whose walls have a high loss", 0, 1
    )
    car_share: float | Unset = setting(None, "Share of the outdoor users who are in cars", 0, 1)
    by_floor: bool | Unset = setting(
        None, "Spread the indoor users over the floors of buildings with 4 to 8 floors"
    )

    clusters: int | Unset = setting(
        None, "Number of clusters in a cell, which hold the indoor users", 1, 10
    )
    cluster_radius_m: float | Unset = setting(
        None, "Radius of a cluster of indoor users, in m", 0, 1000
    )
    cluster_site_gap_m: float | Unset = setting(
        None, "Minimum distance from a site to a cluster's centre, in m", 0, 10_000
    )
    cluster_gap_m: float | Unset = setting(
        None, "Minimum distance between the centres of two clusters, in m", 0, 10_000
    )

    @property
    def n_sites(self) -> int:
        """The number of sites. Read it from a scenario's ``layout``, which has the defaults."""
        return self.n_cells // self.sectors

    @property
    def in_hall(self) -> bool:
        """Whether the sites are indoors, in one hall. Read it from a scenario's ``layout``."""
        return self.propagation == "inh"


_CLUSTER_FIELDS = ("clusters", "cluster_radius_m", "cluster_site_gap_m", "cluster_gap_m")

# TR 38.901, Table 7.3-1.
_SECTORS: dict[str, Any] = {
    "sectors": 3,
    "co_site_gain_db": -103,
    "element_gain_dbi": 8,
    "beamwidth_deg": 65,
    "element_floor_db": 30,
}
# TR 38.901, Table 7.8-1.
_CALIBRATION_UMA = Deployment(
    **_SECTORS,
    n_cells=57,
    site_distance_m=500,
    station_height_m=25,
    propagation="uma",
    carrier_ghz=6,
    port_elements=10,
    element_spacing=0.5,
    tilt_deg=102,
    min_distance_m=35,
    user_height_m=1.5,
    indoor_share=0.8,
    high_loss_share=0.5,
    car_share=0,
    by_floor=True,
)
DEPLOYMENTS = {
    # TR 38.858, Table C.2-1.
    "macro": Deployment(
        **_SECTORS,
        n_cells=21,
        site_distance_m=500,
        station_height_m=25,
        propagation="uma",
        carrier_ghz=4,
        station_los=0.75,
        port_elements=4,
        element_spacing=0.8,
        tilt_deg=102,
        min_distance_m=35,
        user_height_m=1.5,
        indoor_share=0.8,
        high_loss_share=0.2,
        car_share=1,
        by_floor=False,
        clusters=2,
        cluster_radius_m=25,
        cluster_site_gap_m=60,
        cluster_gap_m=50,
    ),
    # The same table, with the ceiling's element of ITU-R M.2412, Table 10.
    "office": Deployment(
        n_cells=12,
        sectors=1,
        site_distance_m=20,
        station_height_m=3,
        propagation="inh",
        carrier_ghz=4,
        element_gain_dbi=5,
        beamwidth_deg=90,
        element_floor_db=25,
        min_distance_m=0,
        user_height_m=1.5,
    ),
    "calibration-uma": _CALIBRATION_UMA,
    "calibration-umi": replace(
        _CALIBRATION_UMA,
        site_distance_m=200,
        station_height_m=10,
        propagation="umi",
        min_distance_m=10,
    ),
    "calibration-office": Deployment(
        **_SECTORS,
        n_cells=36,
        site_distance_m=20,
        station_height_m=3,
        propagation="inh",
        carrier_ghz=6,
        port_elements=10,
        element_spacing=0.5,
        tilt_deg=110,
        min_distance_m=0,
        user_height_m=1,
    ),
}


class _DefaultCount(int):
    """An ``n_cells`` that was not given, so that `dataclasses.replace` works it out again."""


@dataclass(frozen=True, kw_only=True)
class DeployedScenario(Deployment, BaseScenario):
    """One of the `DEPLOYMENTS`, and changes to it. A field that is unset is the deployment's.

    `layout` has the values that hold. The numbers of users are those of each cell.
    """

    n_ul: int = with_default(BaseScenario, "n_ul", 10)
    n_dl: int = with_default(BaseScenario, "n_dl", 10)
    deployment: DeploymentName = setting(
        "macro",
        "3GPP deployment, which sets the defaults for sites, antennas and the placement of users",
    )
    handover_margin_db: float = setting(
        0.0,
        "Handover margin, in dB: a user joins a random cell whose gain is this close to its "
        "strongest",
        0,
        30,
    )

    def __post_init__(self) -> None:
        if isinstance(self.n_cells, _DefaultCount):
            object.__setattr__(self, "n_cells", None)
        super().__post_init__()
        if self.n_cells is None:
            object.__setattr__(self, "n_cells", _DefaultCount(self.layout.n_cells))
        if self.n_cells % self.layout.sectors:
            raise InputError(f"n_cells={self.n_cells} is no multiple of sectors={self.sectors}")
        if self.layout.in_hall != DEPLOYMENTS[self.deployment].in_hall:
            raise InputError(
                f"propagation={self.propagation} does not suit deployment={self.deployment}: inh "
                "is for the offices, and uma and umi are for the others"
            )

    @cached_property
    def layout(self) -> Deployment:
        """The deployment's values, with this scenario's changes applied."""
        return Deployment(**self._filled(Deployment.names()))

    def usual(self) -> dict[str, Any]:
        # If the cells do not make up whole sites, as in given gains, each has a site of its own.
        default = DEPLOYMENTS[self.deployment]
        sectors = 1 if (self.n_cells or 0) % default.sectors else default.sectors
        n_cells = default.n_sites * (self.sectors or default.sectors)
        return default.as_keywords() | {"sectors": sectors, "n_cells": n_cells}

    def ignored(self) -> dict[str, str]:
        layout = self.layout
        names = {*Deployment.names()} - {*self.usual(), "station_los"}
        if layout.n_sites == 1:
            names.add("station_los")
        if layout.sectors == 1:
            names.add("co_site_gain_db")
        if layout.port_elements == 1:
            names |= {"element_spacing", "tilt_deg"}
        if layout.indoor_share == 0:
            names |= {"high_loss_share", "by_floor", *_CLUSTER_FIELDS}
        if layout.indoor_share == 1:
            names.add("car_share")
        return dict.fromkeys(sorted(names), f"in {self.deployment}, as it is set")

    def as_keywords(self) -> dict[str, Any]:
        values = super().as_keywords()
        if isinstance(self.n_cells, _DefaultCount):
            del values["n_cells"]
        return values
