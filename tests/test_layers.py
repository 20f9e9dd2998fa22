import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TORCH = {"torch", "stable_baselines3", "sb3_contrib"}


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("fd_gym", {"fd_baselines", "fd_agents", "fd_scripts", *TORCH}),
        ("baselines", {"fd_agents", "fd_scripts", *TORCH}),
        ("agents", {"fd_baselines", "fd_scripts"}),
        ("scripts", TORCH),
    ],
)
def test_imports_go_one_way(folder, forbidden):
    source = "\n".join(path.read_text("utf-8") for path in (ROOT / folder).rglob("*.py"))
    imported = set(re.findall(r"^\s*(?:from|import) (\w+)", source, re.MULTILINE))
    assert "fd_gym" in imported
    assert not imported & forbidden


def test_an_episode_loads_neither_torch_nor_matplotlib():
    program = (
        "import sys, gymnasium, fd_gym, fd_baselines, fd_agents\n"
        "fd_gym.play(gymnasium.make('FDCell-v0'), fd_baselines.policies()['auction'])\n"
        "print(sorted({'torch', 'matplotlib', 'numba'} & sys.modules.keys()))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "['numba']\n"
