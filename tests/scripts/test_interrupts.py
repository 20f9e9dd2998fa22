import signal

import pytest

POLICY = """
import _imp, importlib.machinery, signal, threading, time, weakref, fd_gym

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

@fd_gym.cell_policy
def policy(table):
    {moment}()
    for _ in range(1000):
        time.sleep(0.02)
    print("Ctrl-C was lost")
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
def test_one_ctrl_c_stops_a_command_quietly(here, start, moment):
    (here / "mine.py").write_text(POLICY.format(moment=moment))
    process = start("evaluate --policies mine:policy --drops 1 --jobs 1")
    out, err = process.communicate()
    assert (process.returncode, out, err.strip()) == (130, "", "")
    assert (here / "loaded").exists() == (moment == "while_compiled_code_loads")


def test_a_command_puts_back_the_handler_it_found(cli):
    before = signal.getsignal(signal.SIGINT)
    cli("evaluate --policies hd --drops 2")
    assert signal.getsignal(signal.SIGINT) is before
