import ast
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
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


# Each part of fd_gym may import only those before it.
PARTS = [
    *("arrays", "errors", "settings", "statistics", "kernels", "radio", "files", "plots"),
    *("traffic", "queues"),
    *("envs", "envs.pairing", "envs.traffic", "envs.network", "envs.subband"),
    *("envs.full_buffer", "evaluation"),
]
ENVIRONMENTS = PARTS[-6:-1]


def part_of(module):
    """The place in PARTS of the longest entry that a module of fd_gym lies in."""
    name = module.removeprefix("fd_gym.") + "."
    return max(k for k, part in enumerate(PARTS) if name.startswith(f"{part}."))


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("fd_gym."):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module == "fd_gym":
            assert [alias.name for alias in node.names] == ["__version__"], path


def test_imports_inside_fd_gym_go_one_way_too():
    paths = [path for path in (ROOT / "fd_gym").rglob("*.py") if path.name != "__init__.py"]
    assert len(paths) > 50
    for path in paths:
        own = part_of(".".join(path.relative_to(ROOT).with_suffix("").parts))
        for module in imports_of(path):
            assert part_of(module) <= own, f"{path} imports {module}"


def test_no_modules_import_each_other_in_a_cycle():
    """Imports inside functions and under TYPE_CHECKING count too."""
    paths = [path for path in (ROOT / "fd_gym").rglob("*.py") if path.name != "__init__.py"]
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in paths}
    graph = {
        module: {name if name in modules else name.rpartition(".")[0] for name in imports_of(path)}
        for module, path in modules.items()
    }
    order = list(TopologicalSorter(graph).static_order())  # A cycle raises CycleError.
    assert order.index("fd_gym.envs.base.environment") < order.index("fd_gym.envs.base.config")


def test_only_an_environments_own_code_knows_it():
    shared = [
        *(ROOT / "fd_gym/evaluation").rglob("*.py"),
        *(ROOT / "scripts/cli").glob("*.py"),
        *(ROOT / f"scripts/{name}.py" for name in ("evaluate", "sweep", "export", "show", "train")),
    ]
    for path in shared:
        text = path.read_text("utf-8")
        assert not [part for part in ENVIRONMENTS if f"fd_gym.{part}" in text], path
        assert not re.search(r"\b(Traffic|Network|Subband|FullBuffer)?Scenario\b", text), path


def test_every_package_is_installed():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    found = {
        ".".join((name, *path.parent.relative_to(ROOT / folder).parts))
        for name, folder in settings["package-dir"].items()
        for path in (ROOT / folder).rglob("__init__.py")
    }
    assert set(settings["packages"]) == found


@pytest.mark.slow
def test_an_episode_loads_neither_torch_nor_matplotlib():
    program = (
        "import sys, gymnasium, fd_gym, fd_baselines, fd_agents\n"
        "fd_gym.play(gymnasium.make('FDCell-v0'), fd_baselines.policies()['auction'])\n"
        "print(sorted({'torch', 'matplotlib', 'numba'} & sys.modules.keys()))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "['numba']\n"
