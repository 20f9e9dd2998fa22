import os
import signal
import subprocess
import sys

import psutil
import pytest

COMMAND = """
import _imp, importlib.machinery, signal, threading, time, weakref

def press(*_):
    signal.raise_signal(signal.SIGINT)

def in_a_finalizer():
    weakref.finalize(set(), press)

def as_another_error():
    try:
        press()
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None

def with_a_thread_failing():
    try:
        press()
    finally:
        thread = threading.Thread(target=lambda: 1 / 0)
        thread.start()
        thread.join()

def while_compiled_code_loads():
    def initialize(module):
        press()
        open("loaded", "w").close()

    _imp.exec_dynamic, before = initialize, _imp.exec_dynamic
    try:
        importlib.machinery.ExtensionFileLoader("any", "any.so").exec_module(None)
    finally:
        _imp.exec_dynamic = before

def command():
    {moment}()
    for _ in range(1000):
        time.sleep(0.02)
    print("Ctrl-C was lost")

from fd_scripts.cli.app import run
raise SystemExit(run(command, []))
"""


@pytest.mark.parametrize(
    "moment",
    [
        "press",
        "in_a_finalizer",
        "as_another_error",
        "with_a_thread_failing",
        "while_compiled_code_loads",
    ],
)
@pytest.mark.slow
def test_one_ctrl_c_stops_a_command_quietly(here, moment):
    program = [sys.executable, "-c", COMMAND.format(moment=moment)]
    done = subprocess.run(program, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr.strip()) == (130, "", "")
    assert (here / "loaded").exists() == (moment == "while_compiled_code_loads")


def test_a_command_puts_back_the_handlers_it_found(cli):
    before = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
    cli("evaluate --policies hd --drops 2")
    assert (signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)) == before


STALLING = """
import os, pathlib, time
from fd_gym.evaluation import workers
workers._START_DELAY_S[False] = 0

def act(observation):
    pathlib.Path("at-work").touch()
    time.sleep(600)
"""


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_workers_end_with_the_command(here, start, wait_for, how):
    (here / "mine.py").write_text(STALLING)
    process = start("evaluate --policies mine:act --drops 1 --jobs 2 --out a --allocations")
    wait_for((here / "at-work").exists)
    workers = psutil.Process(process.pid).children()
    assert len(workers) >= 2
    assert os.listdir("a")
    process.send_signal(how)
    wait_for(lambda: not any(map(is_running, workers)))
    if how == signal.SIGTERM:
        assert (*process.communicate(), process.returncode) == ("", "", 143)
        assert not (here / "a").exists()
