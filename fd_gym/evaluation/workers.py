"""Where tasks run: here, on local threads or processes, or on a Dask cluster."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from fd_gym.settings import check_number

Task = TypeVar("Task")
Result = TypeVar("Result")

# About what it costs to start worker processes, so a shorter run does without them.
_PROCESS_START_S = 2.0


class Workers(Protocol):
    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        """The results in the order of the tasks, with only a few tasks under way at a time."""


@dataclass
class LocalWorkers:
    """Threads if the tasks release the GIL, or else processes, after ``patience_s`` without."""

    jobs: int
    threads: bool
    patience_s: float = _PROCESS_START_S

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        tasks = iter(tasks)
        deadline = time.monotonic() + (0.1 if self.threads else self.patience_s)
        while self.jobs == 1 or time.monotonic() < deadline:
            try:
                task = next(tasks)
            except StopIteration:
                return
            yield function(task)

        from joblib import Parallel, delayed

        backend = "threading" if self.threads else "loky"
        run = Parallel(self.jobs, backend=backend, return_as="generator", max_nbytes=None)
        yield from run(delayed(function)(task) for task in tasks)


@contextmanager
def open_workers(
    jobs: int | None, cluster: str | None, *, threads: bool, **options: Any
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
    yield LocalWorkers(check_number("jobs", jobs, int, 1, 4096), threads, **options)
