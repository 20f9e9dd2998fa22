"""The notebooks run from top to bottom in a real kernel."""

import re
from pathlib import Path

import nbformat
from nbclient import NotebookClient

EXAMPLES = Path(__file__).parents[2] / "examples"


def execute(notebook):
    """Run it, and return the outputs of all its cells."""
    # The kernel is reached through files in this folder, not through a port.
    client = NotebookClient(notebook, timeout=1200)
    client.km = client.create_kernel_manager()
    client.km.transport, client.km.ip = "ipc", "kernel"
    client.execute(cleanup_kc=True)
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def run(name):
    """What the notebook prints, its paired differences by policy, and how many plots it shows."""
    notebook = nbformat.read(EXAMPLES / name, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    outputs = execute(notebook)
    errors = "".join(output.text for output in outputs if output.get("name") == "stderr")
    assert re.fullmatch(r"(fd-gym is compiling .*\n)?", errors)  # That line, on a first run.
    printed = "".join(output.get("text", "") for output in outputs)
    differences = re.findall(r"mine minus ([\w -]+): (\S+)", printed)
    plots = sum("image/png" in output.get("data", {}) for output in outputs)
    return printed, {policy: float(mean) for policy, mean in differences}, plots


def test_the_quickstart_trains_and_compares(here):
    printed, differences, plots = run("quickstart.ipynb")
    assert differences["first place"] > 0
    assert -1 < differences["auction"] < 0
    assert "25 UL + 25 DL" in printed
    assert plots == 2


def test_the_subband_notebook_finds_what_its_text_says(here):
    printed, differences, plots = run("subband.ipynb")
    macro, office, _ = printed.split("FDSubband-v0: ")[1:]
    assert by_delay(macro) == ["XXXXX", "DDDSU", "dynamic-tdd", "FFFFF"]
    assert by_delay(office)[:2] == ["FFFFF", "dynamic-tdd"]
    assert differences["DDDSU"] < differences["dynamic-tdd"] < 0
    assert abs(differences["tuned"]) < 0.7
    assert plots == 3


def by_delay(table):
    delays = dict(re.findall(r"^(\S+) +([\d.]+) \+-", table, re.MULTILINE))
    return sorted(delays, key=lambda policy: float(delays[policy]))


SUBCLASS = """
import os
import numpy as np
import fd_baselines, fd_gym
from fd_gym.evaluation import workers

workers._START_DELAY_S[False] = 0  # Or else the run would end before its workers start.
NOTEBOOK = os.getpid()


class RateByProcess(fd_gym.FullBufferSimulator):
    def spectral_efficiency(self, sinr):
        return np.full(sinr.shape, 1.0 if os.getpid() == NOTEBOOK else 2.0)


class Mine(fd_gym.FDFullBufferEnv):
    simulator = RateByProcess


fd_gym.register("Mine-v0", Mine)
policies = fd_baselines.policies("r-epa", env="Mine-v0")
for jobs in (1, 2):
    report = fd_gym.evaluate(policies, env="Mine-v0", drops=2, n_slots=3, jobs=jobs)
    print(report.per_drop["r-epa"]["mean_se"].mean())
"""


def test_workers_run_a_subclass_from_a_cell_that_was_run_twice(here):
    cells = [nbformat.v4.new_code_cell(SUBCLASS) for _ in range(2)]
    outputs = execute(nbformat.v4.new_notebook(cells=cells))
    printed = "".join(output.text for output in outputs if output.get("name") == "stdout")
    assert printed.split() == ["1.0", "2.0"] * 2
