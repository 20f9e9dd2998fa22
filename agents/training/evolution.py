"""Training ``scheduler``: evolution strategies with mirrored samples.

Two copies of the network, perturbed in opposite directions, play the same drop with the same
traffic. The difference of their delays is then the effect of the perturbation alone.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from scipy.stats import triang

from fd_agents.networks.base import Tensors
from fd_agents.networks.scheduler import Controller
from fd_agents.training.learner import Learner
from fd_gym.arrays import Floats
from fd_gym.envs.traffic.scenario import TrafficScenario
from fd_gym.envs.traffic.simulator import TrafficOptions, TrafficSimulator

DROPS, NOISE, CLIP = 128, 0.04, 3.0
DEFAULT_SIZE_SHARE, UNEQUAL_SHARE = 0.7, 0.25
# The worst user's delay counts for this much beside the mean, at the default load. Overload makes
# it pay more to starve a user, so this grows as the fourth power of the load.
WORST_USER_WEIGHT = 0.02


def mirrored_gradient(
    network: torch.nn.Module, play: Callable[[Tensors], Floats], drops: int, noise: float
) -> float:
    """Set the parameters' gradients from the returns of ``play``, and return their mean.

    ``play`` gets 2 × ``drops`` copies of each parameter. Copies k and k + drops must share a drop.
    """
    weights = dict(network.named_parameters())
    perturbations = {name: torch.randn(drops, *value.shape) for name, value in weights.items()}
    copies = {
        name: value.detach() + noise * torch.cat([perturbations[name], -perturbations[name]])
        for name, value in weights.items()
    }
    returns = torch.from_numpy(play(copies)).float()
    difference = returns[:drops] - returns[drops:]
    # A rare overloaded drop would otherwise decide the whole step.
    difference = (difference / (difference.abs().mean() + 1e-12)).clamp(-CLIP, CLIP)
    for name, value in weights.items():
        value.grad = -torch.tensordot(difference, perturbations[name], 1) / drops
    return float(returns.mean())


class Evolution(Learner):
    peak_learning_rate = 0.03

    def learn(self, update: int) -> float:
        scenario = self._scenario(self.job.generator(update))
        cells = self.job.training_cells(update, DROPS, scenario)[np.tile(np.arange(DROPS), 2)]
        load = (scenario.ul_load_mbps + scenario.dl_load_mbps) / 2
        worst_weight = WORST_USER_WEIGHT * min(load / TrafficScenario.ul_load_mbps, 1.6) ** 4

        def play(copies: Tensors) -> Floats:
            simulation = TrafficSimulator(scenario, cells, TrafficOptions())
            controller = Controller(scenario, copies)
            while not simulation.done:
                simulation.step(controller.act(simulation.state))
            metrics = simulation.outcome()
            return -metrics["delay_ms"] - worst_weight * metrics["worst_delay_ms"]

        mean_return = mirrored_gradient(self.network, play, DROPS, NOISE)
        self.descend(update)
        return mean_return

    def _scenario(self, rng: np.random.Generator) -> Any:
        """Mostly of the job's own size, with the same users and load in both directions."""
        job = self.job
        chosen: dict[str, Any] = {}
        is_default_size = rng.random() < DEFAULT_SIZE_SHARE
        for names in (("n_ul", "n_dl"), ("ul_load_mbps", "dl_load_mbps")):
            quantiles = rng.random(2) if rng.random() < UNEQUAL_SHARE else np.full(2, rng.random())
            for name, share in zip(names, quantiles, strict=True):
                chosen[name] = getattr(job.scenario, name)
                if name in job.ranges and not (is_default_size and name.startswith("n_")):
                    chosen[name] = _quantile(share, job.ranges[name].values, chosen[name])
        channels = job.nearest("n_channels", max(chosen["n_ul"], chosen["n_dl"]))
        return job.varied_scenario(rng, n_channels=channels, **chosen)


def _quantile(share: float, ends: tuple[Any, ...], default: Any) -> Any:
    """The quantile of the triangular distribution that peaks at ``default``, and of its type."""
    low, width = ends[0], max(ends[1] - ends[0], 1e-9)
    value = triang.ppf(share, (default - low) / width, low, width)
    return round(value) if isinstance(default, int) else float(value)
