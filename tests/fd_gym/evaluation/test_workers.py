import subprocess
import sys

import pytest

PROGRAM = """
import signal
from fd_gym.evaluation.workers import open_workers

def press(task):
    signal.raise_signal(signal.SIGINT)
    return task

with open_workers(2, None, threads=False, at_once=True) as workers:
    print(list(workers.map(press, range(4))))
try:
    press(0)
except KeyboardInterrupt:
    print("received here")
"""


@pytest.mark.slow
def test_worker_processes_leave_ctrl_c_to_their_parent():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("[0, 1, 2, 3]\nreceived here\n", "")
