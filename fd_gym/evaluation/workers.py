"""Where tasks run: here, on local threads or processes, or on a Dask cluster."""

import signal
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Protocol, TypeVar

from fd_gym.settings import check_number

Task = TypeVar("Task")
Result = TypeVar("Result")

# About what it costs to start threads (True) or processes, so a shorter run does without them.
_PATIENCE_S = {True: 0.1, False: 2.0}


class Workers(Protocol):
    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        """The results in the order of the tasks, with only a few tasks under way at a time."""


@dataclass
class LocalWorkers:
    """Threads if the tasks release the GIL, or else processes. ``at_once`` is for long tasks."""

    jobs: int
    threads: bool
    at_once: bool

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        tasks = iter(tasks)
        deadline = time.monotonic() + (0 if self.at_once else _PATIENCE_S[self.threads])
        while self.jobs == 1 or time.monotonic() < deadline:
            try:
                task = next(tasks)
            except StopIteration:
                return
            yield function(task)

        from joblib import Parallel, delayed

        backend = "threading" if self.threads else "loky"
        pool = Parallel(self.jobs, backend=backend, return_as="generator", max_nbytes=None)
        with pool, ExitStack() as stack:
            with nullcontext() if self.threads else _ctrl_c_held():
                results = pool(delayed(function)(task) for task in tasks)
                stack.callback(_close_quietly, results)
            for result in results:  # noqa: UP028  ("yield from" would close them first.)
                yield result


def _close_quietly(results: Generator[object, None, None]) -> None:
    """joblib warns of unread results, which only an error or Ctrl-C leaves here."""
    with warnings.catch_warnings(action="ignore"):
        results.close()


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """Processes started in here never hear Ctrl-C. This one hears it afterwards, and stops them."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def open_workers(
    jobs: int | None, cluster: str | None, *, threads: bool, at_once: bool = False
) -> Iterator[Workers]:
    """The cluster at this address, or else ``jobs`` local workers: one for each core if None."""
    if cluster is not None:
        from fd_gym.evaluation.cluster import connect

        with connect(cluster) as workers:
            yield workers
        return
    if jobs is None:
        from joblib import cpu_count

        jobs = cpu_count()
    yield LocalWorkers(check_number("jobs", jobs, int, 1, 4096), threads, at_once)
