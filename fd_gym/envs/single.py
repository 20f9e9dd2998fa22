"""The environments that ``gym.make`` returns, such as ``FDCellEnv``: one for each id."""

from collections.abc import Callable
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import gymnasium
from gymnasium.error import ResetNeeded

from fd_gym.arrays import Array
from fd_gym.envs import table
from fd_gym.envs.adaptor import Adaptor, adaptor_class, no_episode
from fd_gym.envs.base.actions import Actions
from fd_gym.envs.base.environment import Environment
from fd_gym.envs.base.episodes import Episodes, Info, info_of_first
from fd_gym.envs.cohorts import rows_of
from fd_gym.envs.dealer import ALL
from fd_gym.errors import unknown

if TYPE_CHECKING:
    from fd_gym.plots.screen import Screen


class SingleEnv(Adaptor, gymnasium.Env[Any, Any]):
    """A batch of one, with the batch axis taken off."""

    _episodes: Episodes | None = None
    _screen: "Screen | None" = None

    def __init__(self, render_mode: str | None = None, **keywords: Any) -> None:
        if render_mode is not None and render_mode not in self.metadata["render_modes"]:
            raise unknown("render_mode", render_mode, [*self.metadata["render_modes"], "None"])
        self.render_mode = render_mode
        self.observation_space, self.action_space = self._open(1, keywords)

    @classmethod
    def _members(cls, environment: Environment) -> dict[str, Any]:
        modes = ["rgb_array", "human"] if environment.picture else []
        return {
            "metadata": {"render_modes": modes, "render_fps": 4},
            "_same_keys": environment.same_info_keys,
            **{name: property(attrgetter(f"episodes.{name}")) for name in environment.exposes},
            **({"action_masks": cls._action_masks} if environment.masks else {}),
        }

    @property
    def episodes(self) -> Episodes:
        if self._episodes is None:
            raise no_episode()
        return self._episodes

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, Info]:
        given = self._dealer.given_cells(options, ["gains"], ALL) if options else None
        if seed is not None or not self._is_seeded:
            self._seed({} if seed is None else {0: seed})
        episodes = self._episodes = self._dealer.deal(given=given)
        if self.render_mode == "human":
            self.render()
        info = info_of_first(episodes.blank_info()) if self._same_keys else {}
        return episodes.observe_one(), info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, Info]:
        episodes = self._episodes
        if episodes is None:
            raise no_episode()
        if episodes.step_count == episodes.length:
            raise ResetNeeded("the episode has ended; call reset() before the next step")
        reward, info = episodes.step_one(action, self.action_space)
        if self.render_mode == "human":
            self.render()
        done, cut = episodes.step_count == episodes.length, episodes.ends_by_truncation
        if self._same_keys and not done:
            info = info_of_first(episodes.blank_info()) | info
        return episodes.observe_one(), reward, done and not cut, done and cut, info

    def actions_from(self, ask: Callable[[Episodes], Actions]) -> Any:
        """The (D, …) actions that ``ask`` gives for the episodes, as `step` takes them."""
        return next(rows_of(ask(self.episodes)))

    def _action_masks(self) -> Array:
        """Which actions are valid, for MaskablePPO."""
        assert self.environment.masks
        return self.environment.masks.read(self.episodes.state)[0]

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        viewer = self.environment.viewer()
        if self._screen is None:
            from fd_gym.plots.screen import Screen

            size = viewer.size(self.episodes)
            self._screen = Screen(self.render_mode == "human", self.metadata["render_fps"], size)
        return self._screen.show(lambda figure: viewer.draw(figure, self.episodes))

    def close(self) -> None:
        if self._screen is not None:
            self._screen.close()
            self._screen = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_screen": None}  # A window cannot be copied.


def single_env(env_id: str, **keywords: Any) -> SingleEnv:
    """What ``gym.make`` gives, without its wrappers."""
    return __getattr__(f"{table.stem(env_id)}Env")(**keywords)


def __getattr__(name: str) -> type[SingleEnv]:
    return adaptor_class(SingleEnv, name, "Env")
