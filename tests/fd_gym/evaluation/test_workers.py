import subprocess
import sys
import time

from fd_gym.evaluation.workers import open_workers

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
    print("heard here")
"""


def test_worker_processes_leave_ctrl_c_to_their_parent():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("[0, 1, 2, 3]\nheard here\n", "")


def test_results_left_unread_cause_no_warning(recwarn):
    with open_workers(2, None, threads=True, at_once=True) as workers:
        results = workers.map(time.sleep, [0.05] * 1000)
        next(results)
        results.close()
    assert not recwarn.list
