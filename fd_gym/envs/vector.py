"""The environments that ``gym.make_vec`` returns: one batch of cells, not a loop over copies."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from fd_gym.arrays import Array, Ints
from fd_gym.envs import table
from fd_gym.envs.adaptor import Adaptor, adaptor_class, no_episode
from fd_gym.envs.base.actions import Actions, as_arrays
from fd_gym.envs.base.environment import Environment
from fd_gym.envs.base.episodes import Episodes, Info
from fd_gym.envs.cohorts import Cohort, gather, gather_info, info_for_all, rows_of
from fd_gym.errors import InputError, unknown
from fd_gym.radio.cells import Cells
from fd_gym.settings import check_number

_MODES = {mode.value: mode for mode in AutoresetMode}


class BatchedEnv(Adaptor, VectorEnv[Any, Any, Array]):
    """Sub-environment k matches a single one seeded with seed + k.

    All end on the same step, unless the reset option ``reset_mask`` has restarted some.
    """

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: None = None,
        **keywords: Any,
    ) -> None:
        self.metadata = {"render_modes": []}
        self.autoreset_mode = autoreset_mode
        if render_mode is not None:
            raise InputError('the batched environment cannot render; use vectorization_mode="sync"')
        self.num_envs = check_number("num_envs", num_envs, int, 1, 1_000_000)
        self.single_observation_space, self.single_action_space = self._open(num_envs, keywords)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._cohorts: list[Cohort] = []

    @classmethod
    def _members(cls, environment: Environment) -> dict[str, Any]:
        return {"action_masks": cls._action_masks} if environment.masks else {}

    @property
    def autoreset_mode(self) -> AutoresetMode:
        return self.metadata["autoreset_mode"]

    @autoreset_mode.setter
    def autoreset_mode(self, mode: AutoresetMode | str) -> None:
        name = mode.value if isinstance(mode, AutoresetMode) else mode
        if name not in _MODES:
            raise unknown("autoreset_mode", name, _MODES)
        self.metadata["autoreset_mode"] = _MODES[name]

    @property
    def episodes(self) -> Episodes:
        """The episodes of the environments that have gone longest without a reset."""
        if not self._cohorts:
            raise no_episode()
        return self._cohorts[0].episodes

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | list[dict[str, Any]] | None = None,
    ) -> tuple[Any, Info]:
        """``seed`` and ``options`` may each be a list, with an entry for every environment."""
        seeds, groups = self._seed_for_each(seed), self._group(options or {})
        chosen = np.zeros(self.num_envs, bool)
        chosen[np.concatenate([envs for envs, _ in groups])] = True
        self._seed({k: seeds[k] for k in np.flatnonzero(chosen).tolist() if seeds[k] is not None})
        self._cohorts = [c for c in (c.without(chosen) for c in self._cohorts) if len(c.envs)]
        infos = [(envs, self._begin(envs, given)) for envs, given in groups]
        return self._observe(), gather_info(self.num_envs, infos)

    def _group(self, options: Any) -> list[tuple[Ints, Cells | None]]:
        """The environments to reset, in groups that share their options, and any given cells."""
        if isinstance(options, Mapping):
            known = ["gains", "reset_mask"]
            mask = self._check_mask(options.get("reset_mask", np.ones(self.num_envs, bool)))
            shared = [(np.flatnonzero(mask), options)]
        elif len(options) != self.num_envs:
            raise InputError(
                f"options must be a dict or {self.num_envs} of them, not {len(options)}"
            )
        else:
            known, alike = ["gains"], defaultdict(list)
            for k, own in enumerate(options):
                alike[id(own) if own else 0].append(k)
            shared = [(np.array(envs), options[envs[0]] or {}) for envs in alike.values()]
        given = [self._dealer.given_cells(own, known, envs) for envs, own in shared]
        return [(envs, cells) for (envs, _), cells in zip(shared, given, strict=True)]

    def _seed_for_each(self, seed: Any) -> Sequence[Any]:
        if seed is None:
            return [None] * self.num_envs
        if isinstance(seed, Integral):
            return range(int(seed), int(seed) + self.num_envs)
        if isinstance(seed, Sequence | np.ndarray) and len(seed) == self.num_envs:
            return list(seed)
        raise InputError(f"seed must be a whole number or {self.num_envs} of them, not {seed}")

    def _check_mask(self, reset_mask: Any) -> Array:
        mask = np.asarray(reset_mask)
        if mask.dtype != bool or mask.shape != (self.num_envs,) or not mask.any():
            raise InputError(
                f"reset_mask must be {self.num_envs} booleans, at least one True, not {reset_mask}"
            )
        if not (self._cohorts or mask.all()):
            raise ResetNeeded("the first reset must be of all environments")
        return mask

    def _begin(self, envs: Ints, given: Cells | None = None) -> Info:
        episodes = self._dealer.deal(envs, given)
        self._cohorts.append(Cohort(episodes, envs, np.arange(len(envs))))
        return episodes.blank_info() if self._same_keys else {}

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, Info]:
        episodes, actions = self.episodes, as_arrays(actions, self.single_action_space)
        never, ended = np.zeros((2, self.num_envs), bool)
        if len(self._cohorts) == 1 and episodes.step_count + 1 < episodes.length:
            reward, info = episodes.step(actions)
            info = episodes.blank_info() | info if self._same_keys else info
            return episodes.observe(), reward, never, ended, info_for_all(self.num_envs, info)
        reward, info = self._step_cohorts(actions, ended)
        flags = (never, ended) if episodes.ends_by_truncation else (ended, never)
        return self._observe(), reward, *flags, info

    def _step_cohorts(self, actions: Actions, ended: Array) -> tuple[Array, Info]:
        """Step those that are under way, and restart others as the autoreset mode says."""
        restarting = [cohort for cohort in self._cohorts if cohort.episodes.done]
        running = [cohort for cohort in self._cohorts if not cohort.episodes.done]
        if restarting and self.autoreset_mode is AutoresetMode.DISABLED:
            raise ResetNeeded(
                f"environment {restarting[0].envs[0]} has ended, and autoreset is disabled; "
                'call reset(options={"reset_mask": ended})'
            )
        if running:  # Checked first, so that no cohort moves on alone.
            self.environment.check_actions(self.single_action_space, actions, self.num_envs)
        reward, infos = np.zeros(self.num_envs), []
        for cohort in running:
            episodes, envs = cohort.episodes, cohort.envs
            reward[envs], info = cohort.step(actions)
            ended[envs] = episodes.done
            if not episodes.done and self._same_keys:
                info = cohort.own(episodes.blank_info()) | info
            elif episodes.done and self.autoreset_mode is AutoresetMode.SAME_STEP:
                last = np.fromiter(rows_of(cohort.own(episodes.state)), object, len(envs))
                info = {"final_obs": last, "final_info": info}
                restarting.append(cohort)
            infos.append((envs, info))
        if restarting:
            envs = np.sort(np.concatenate([cohort.envs for cohort in restarting]))
            infos.append((envs, self._begin(envs)))
            self._cohorts = [cohort for cohort in self._cohorts if cohort not in restarting]
        return reward, gather_info(self.num_envs, infos)

    def collect(self, read: Callable[[Episodes], Any]) -> Any:
        """Arrays over all environments, from what ``read`` makes of each batch of episodes."""
        if len(self._cohorts) <= 1:
            return read(self.episodes)
        return gather(self.num_envs, [(c.envs, c.own(read(c.episodes))) for c in self._cohorts])

    def _observe(self) -> Any:
        return self.collect(lambda episodes: episodes.observe())

    def actions_from(self, ask: Callable[[Episodes], Actions]) -> Actions:
        """The (D, …) actions that ``ask`` gives for the episodes, as `step` takes them."""
        return self.collect(ask)

    def _action_masks(self) -> Array:
        """Which actions are valid, as (num_envs, actions)."""
        masks = self.environment.masks
        assert masks
        return self.collect(lambda episodes: masks.read(episodes.state))

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Each sub-environment's attribute, as Gymnasium's own vector environments give it."""
        if name == "np_random_seed" and self._is_seeded:
            return tuple(self._dealer.seeds.tolist())
        if name in ("observation_space", "action_space"):
            name = f"single_{name}"
        return (getattr(self, name),) * self.num_envs

    def set_attr(self, name: str, values: Any) -> None:
        """Assign the ``scenario`` or one of its settings, which all sub-environments share."""
        if name not in ("scenario", *self.scenario.names()):
            raise InputError(f"cannot set {name}: a batch takes only a scenario or a setting of it")
        if isinstance(values, list | tuple):
            if len(values) != self.num_envs or any(each != values[0] for each in values):
                raise InputError("a batch plays one scenario; give the same for all environments")
            values = values[0]
        setattr(self, name, values)


def batched_env(env_id: str, count: int, **keywords: Any) -> BatchedEnv:
    """What ``gym.make_vec`` gives."""
    return __getattr__(f"{table.stem(env_id)}VectorEnv")(count, **keywords)


def __getattr__(name: str) -> type[BatchedEnv]:
    return adaptor_class(BatchedEnv, name, "VectorEnv")
