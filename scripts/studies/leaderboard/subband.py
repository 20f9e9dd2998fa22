"""FDSubband-v0 on the leaderboard: a contest for each of its two deployments."""

from fd_gym.envs.subband.scenario import SubbandScenario
from fd_scripts.studies.leaderboard.contests import PACKET_DELAY, UNFINISHED, Contest, Figure


def _contest(deployment: str, drops_share: float, *loads: tuple[float, float]) -> Contest:
    return Contest(
        env_id=SubbandScenario.env_id,
        title=f"{SubbandScenario.env_id} ({deployment})",
        settings={"deployment": deployment},
        intro="[`tuned`](../environments/subband-baselines.md) is the best rule that a search "
        "found, and `framer` starts its training from it. Throughputs are user-perceived, in "
        "Mbit/s, and an edge is their 5th percentile over the users of all drops. `FFFFF`, in-band "
        "full duplex, is not among the frames that `tuned` and `framer` may choose.",
        other_intro="Mean packet delay in ms. Loads are each user's, and no policy was tuned or "
        "trained for them.",
        figures=(
            PACKET_DELAY,
            UNFINISHED,
            Figure("ul_upt_mbps", "UL", ".1f"),
            Figure("ul_edge_mbps", "UL edge", ".2f"),
            Figure("dl_upt_mbps", "DL", ".0f"),
            Figure("dl_edge_mbps", "DL edge", ".0f"),
        ),
        rival="tuned",
        duels=((PACKET_DELAY, "tuned"),),
        shown=("DDDSU", "FFFFF", "tuned"),
        cells={
            f"UL {ul:g}, DL {dl:g} Mbit/s": {"ul_load_mbps": ul, "dl_load_mbps": dl}
            for ul, dl in loads
        },
        drops_share=drops_share,
    )


MACRO = _contest("macro", 0.08, (0.1, 4), (1, 24))
OFFICE = _contest("office", 0.03, (1, 6), (5, 24))
