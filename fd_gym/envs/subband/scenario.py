"""The settings of FDSubband-v0."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fd_gym.arrays import Floats
from fd_gym.envs.subband.slot.carrier import FRAME_SLOTS, RB_NOISE_DBM, RBS, SLOT_MS, check_frame
from fd_gym.envs.traffic.scenario import MAX_PACKETS_PER_SLOT, deadline
from fd_gym.errors import InputError
from fd_gym.radio.deployments.scenario import DEPLOYMENTS, DeployedScenario
from fd_gym.settings import Names, documented, setting

MAX_NETWORK_USERS = 5000  # In each direction. One drop then takes about 1 GB.
DEFAULT_FRAMES = ("DDDSU", "XXXXU", "XXXXX", "DDDDD", "DSUUU", "UUUUU")

# The defaults that depend on the deployment.
_OUTDOORS = {
    "station_power_dbm": 53.0,
    "p0_dbm": -80.0,
    "alpha": 0.8,
    "si_db": -153.7,
    "ul_load_mbps": 0.4,
    "dl_load_mbps": 12.0,
}
_IN_HALL = {
    "station_power_dbm": 24.0,
    "p0_dbm": -60.0,
    "alpha": 0.6,
    "si_db": -124.7,
    "ul_load_mbps": 3.0,
    "dl_load_mbps": 16.0,
}


def _by_deployment(name: str, help: str, low: float, high: float) -> Any:
    unset = f"if unset, {_OUTDOORS[name]:g} outdoors and {_IN_HALL[name]:g} in an office"
    return setting(None, f"{help}; {unset}", low, high)


@documented
@dataclass(frozen=True, kw_only=True)
class SubbandScenario(DeployedScenario):
    """The settings of FDSubband-v0. The numbers of users are those of each cell.

    A setting whose default depends on the deployment is None unless you give it. `filled` returns
    the values of the powers, loads and self-interference that then apply.

    Raises:
        InputError: If a setting is unknown or out of range, if a frame is malformed, if the network
            has more than 5,000 users in one direction, if both loads are 0, or if a user would get
            more than 500 packets in a slot.

    Example:
        >>> scenario = fd_gym.SubbandScenario(deployment="office", frames="DDDSU,XXXXU")
        >>> scenario.frames
        ('DDDSU', 'XXXXU')
        >>> scenario.filled()["station_power_dbm"]
        24.0
    """

    env_id: ClassVar[str] = "FDSubband-v0"

    frames: Names = setting(
        DEFAULT_FRAMES,
        "Slot patterns that a base station may choose for a frame, each of five letters: D "
        "(downlink), S (special), U (uplink), X (sub-band full duplex) or F (in-band full duplex)",
    )
    n_frames: int = setting(800, "Number of frames of 2.5 ms in an episode", 1, 2_000_000)
    ul_load_mbps: float | None = _by_deployment(
        "ul_load_mbps", "Mean traffic of each uplink user, in Mbit/s", 0, 100_000
    )
    dl_load_mbps: float | None = _by_deployment(
        "dl_load_mbps", "Mean traffic of each downlink user, in Mbit/s", 0, 100_000
    )
    ul_packet_bytes: int = setting(
        125_000, "Size of an uplink packet, in bytes (assumed)", 1, 1_000_000_000
    )
    dl_packet_bytes: int = setting(
        500_000, "Size of a downlink packet, in bytes (assumed)", 1, 1_000_000_000
    )
    station_power_dbm: float | None = _by_deployment(
        "station_power_dbm",
        "Transmit power of a base station over the whole carrier, in dBm",
        -100,
        100,
    )
    ul_max_power_dbm: float = setting(23.0, "Power limit of an uplink user, in dBm", -100, 100)
    p0_dbm: float | None = _by_deployment(
        "p0_dbm",
        "P0 of the uplink's power control: the target on a resource block, in dBm",
        -200,
        100,
    )
    alpha: float | None = _by_deployment(
        "alpha", "Share of the path loss that the uplink's power control compensates", 0, 1
    )
    si_db: float | None = _by_deployment(
        "si_db", "Self-interference left after cancellation, in dB (assumed)", -300, 0
    )
    station_leakage_db: float = setting(
        -42.5, "Leakage of a base station into the adjacent sub-band, in dB (assumed)", -300, 0
    )
    user_leakage_db: float = setting(
        -28.2, "Leakage of a user into the adjacent sub-band, in dB (assumed)", -300, 0
    )
    array_gain_db: float = setting(
        12.0, "Array gain of a base station, for the wanted signal only, in dB (assumed)", 0, 60
    )
    station_noise_figure_db: float = setting(5.0, "Noise figure of a base station, in dB", 0, 60)
    user_noise_figure_db: float = setting(9.0, "Noise figure of a user, in dB", 0, 60)
    ul_subband_rbs: int = setting(
        55, "Width of the uplink sub-band, in resource blocks out of 273", 1, 262
    )
    ul_deadline_ms: float | None = deadline("uplink")
    dl_deadline_ms: float | None = deadline("downlink")

    def __post_init__(self) -> None:
        super().__post_init__()
        for frame in self.frames:
            check_frame(frame)
        if (users := self.n_cells * max(self.n_ul, self.n_dl)) > MAX_NETWORK_USERS:
            raise InputError(
                f"{self.n_cells} cells with n_ul={self.n_ul} and n_dl={self.n_dl} have {users:,} "
                f"users in one direction, and the limit is {MAX_NETWORK_USERS:,}; "
                "use fewer cells or users"
            )
        busiest = self.packets_per_slot().max()
        if busiest == 0:
            raise InputError("ul_load_mbps and dl_load_mbps are both 0; set at least one above 0")
        if busiest > MAX_PACKETS_PER_SLOT:
            raise InputError(
                f"a user would get {busiest:,.0f} packets a slot and the limit is "
                f"{MAX_PACKETS_PER_SLOT}; make its packets larger, or its load lower"
            )

    def usual(self) -> dict[str, Any]:
        return super().usual() | (_IN_HALL if DEPLOYMENTS[self.deployment].in_hall else _OUTDOORS)

    def filled(self) -> dict[str, float]:
        """The powers, loads and self-interference that apply: as given, or the deployment's.

        Returns:
            The values of ``station_power_dbm``, ``p0_dbm``, ``alpha``, ``si_db``, ``ul_load_mbps``
            and ``dl_load_mbps``, by name.
        """
        return self._filled(_OUTDOORS)

    def least_gains_db(self) -> tuple[float, float]:
        """The least gains in UL and DL that reach the rate's floor, an SNR of −10 dB, on one RB."""
        least_dbm = RB_NOISE_DBM - 10 - self.array_gain_db
        bs_dbm = self.filled()["station_power_dbm"] - 10 * math.log10(RBS)
        return (
            least_dbm + self.station_noise_figure_db - self.ul_max_power_dbm,
            least_dbm + self.user_noise_figure_db - bs_dbm,
        )

    @property
    def episode_ms(self) -> float:
        """The length of an episode, in ms."""
        return self.n_frames * FRAME_SLOTS * SLOT_MS

    def packet_bits(self) -> Floats:
        """The (N,) size of a packet for each user of a cell, UL users first."""
        sizes = [self.ul_packet_bytes, self.dl_packet_bytes]
        return 8.0 * np.repeat(sizes, [self.n_ul, self.n_dl])

    def packets_per_slot(self) -> Floats:
        """The (N,) mean number of packets that arrive for each user in a slot, UL users first."""
        values = self.filled()
        loads = [values["ul_load_mbps"], values["dl_load_mbps"]]
        return np.repeat(loads, [self.n_ul, self.n_dl]) * 1000 * SLOT_MS / self.packet_bits()
