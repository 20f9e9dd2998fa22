"""What every agent's network offers."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import ClassVar

import torch
from threadpoolctl import ThreadpoolController
from torch import Tensor, nn

from fd_gym.arrays import Observation
from fd_gym.envs.base.policy import Policy

Tensors = dict[str, Tensor]
_BLAS = ThreadpoolController().select(user_api="blas")  # It does NumPy's matrix products.


class Network(nn.Module):
    """A network's layers are part of the agent file format: a change needs a new revision."""

    env_id: ClassVar[str]

    @abstractmethod
    def as_policy(self) -> Policy:
        """The deterministic policy, as ``fd_gym.evaluate`` takes it."""


def to_tensors(observation: Observation) -> Tensors:
    return {key: torch.from_numpy(value).float() for key, value in observation.items()}


@contextmanager
def one_thread() -> Iterator[None]:
    """Run torch and NumPy on one thread, so that the rounding of sums is alike on any cores."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with _BLAS.limit(limits=1):
            yield
    finally:
        torch.set_num_threads(threads)
