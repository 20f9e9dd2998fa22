"""What an environment class declares: its simulator, spaces, options, metrics and viewer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from gymnasium.spaces import Space

from fd_gym.arrays import Array
from fd_gym.envs.base.actions import Actions, check_actions
from fd_gym.envs.base.generators import Generator
from fd_gym.envs.base.metrics import Evaluator, MetricSpec
from fd_gym.envs.base.simulator import Simulator
from fd_gym.errors import InputError
from fd_gym.radio.cells import Cells
from fd_gym.radio.scenario import BaseScenario
from fd_gym.settings import Settings, setting
from fd_gym.traffic.source import Traffic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Spaces = tuple[Space[Any], Space[Any]]


@dataclass(frozen=True, kw_only=True)
class EnvOptions(Settings):
    """The keywords of ``gym.make`` that are not part of the scenario.

    ``policy_options`` are those among them that change a policy's score.
    """

    policy_options: ClassVar[tuple[str, ...]] = ()

    same_info_keys: bool | None = setting(
        None, "Give every info of an episode the keys of its last step's info"
    )

    @property
    def level(self) -> str | None:
        """What a policy in a network observes: "alone" (its own cell), "tones" or "central"."""
        return None


@dataclass(frozen=True, kw_only=True)
class QueueOptions(EnvOptions):
    """The options of an environment with queues. All variants in a run get the same values."""

    traffic: Traffic | None = setting(
        None, "Your own traffic: a table of packets or its file, a function, or the model vr or ar"
    )
    reward: Callable[..., Any] | None = setting(
        None, "Your own reward: a function that takes a step's info and gives each user's reward"
    )
    per_packet: bool = setting(False, "Keep a record of each packet, for evaluate to report")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.reward is not None and not callable(self.reward):
            raise InputError(f"reward must be a function of a step's info, not {self.reward!r}")


@dataclass(frozen=True, kw_only=True)
class FlatOptions(EnvOptions):
    """The option of a flat variant, which it has besides those of its base environment."""

    shaped: bool = setting(True, "Give the shaped reward; if False, give the base environment's")


class Masks(NamedTuple):
    """An environment's action masks.

    Attributes:
        read: Gives the (D, actions) mask of valid actions from a batched observation.
        always: Whether an evaluation applies them even to a model that was trained without them.
    """

    read: Callable[[Any], Array]
    always: bool


@dataclass(frozen=True)
class Viewer:
    """How an environment is drawn. The functions take a simulation of one drop.

    Attributes:
        draw: Draws its present state on a figure.
        size: Gives the figure's width and height in inches.
        compare: Draws one drop under several policies, from its evaluator and their outcomes by
            name. Without it, each policy's last frame is drawn.
        policies: Those that ``fd-gym show`` draws by default, if not just the reference baseline.
    """

    draw: Callable[["Figure", Any], None]
    size: Callable[[Any], tuple[float, float]]
    compare: Callable[[Any, Mapping[str, Any]], "Figure"] | None = None
    policies: tuple[str, ...] = ()


class Environment:
    """The class-level part of an environment. Vector environments and evaluations read only this.

    A *variant* is a subclass with the same ``scenario_type``, and other spaces or rewards.

    Attributes:
        id: The id under which it is registered.
        simulator: The class that does the work, for a whole batch of drops at once.
        scenario_type: The dataclass of its settings.
        options_type: The dataclass of its other keywords.
        generator: Where its drops come from.
        metric_spec: What an evaluation reports.
        viewer_path: Its `Viewer` as ``module:name``, so that matplotlib is loaded only to draw.
        masks: Its action masks, if it has any.
        policy_settings: The settings that say how base stations work, which a policy may fix.
        ignored: The settings of its scenario that have no effect in this variant.
        same_info_keys_by_default: The default of ``same_info_keys`` in a single environment. In a
            vector environment it is always False.
    """

    id: ClassVar[str]
    simulator: ClassVar[type[Simulator]]
    scenario_type: ClassVar[type[BaseScenario]]
    options_type: ClassVar[type[EnvOptions]] = EnvOptions
    generator: ClassVar[Generator] = Generator()
    metric_spec: ClassVar[MetricSpec]
    viewer_path: ClassVar[str | None] = None
    masks: ClassVar[Masks | None] = None
    policy_settings: ClassVar[tuple[str, ...]] = ()
    ignored: ClassVar[tuple[str, ...]] = ()
    same_info_keys_by_default: ClassVar[bool] = True

    @classmethod
    def spaces(cls, scenario: Any, options: Any) -> Spaces:
        """One environment's observation and action spaces."""
        raise NotImplementedError

    @classmethod
    def agent_spaces(cls, scenario: Any, options: Any) -> Spaces | None:
        """One base station's observation and action spaces, or None if there is only one agent."""
        return None

    @classmethod
    def cell_by_cell(cls, observation: Any) -> Any:
        """The observation, in an order in which each base station's numbers are consecutive."""
        return observation

    @classmethod
    def folded_action_shape(cls, scenario: Any) -> tuple[int, ...]:
        """A second shape in which one base station's flat action may be given, if there is one."""
        return ()

    @classmethod
    def row_length(cls, scenario: Any, options: Any) -> int | None:
        """The number of features in a row, if the observation has a row for each user."""
        return None

    @classmethod
    def check_actions(cls, space: Space[Any], actions: Actions, count: int) -> None:
        """Refuse what is not ``count`` actions in ``space``, which may be one agent's."""
        check_actions(space, actions, count)

    @classmethod
    def evaluator(cls, scenario: Any, cells: Cells, options: Any) -> Evaluator:
        """What turns the policies' outcomes in these drops into metrics."""
        return Evaluator(cells)

    @classmethod
    def viewer(cls) -> Viewer:
        """The functions that draw this environment."""
        if cls.viewer_path is None:
            raise InputError(f"{cls.id} cannot be drawn; use fd-gym evaluate for its metrics")
        return resolve_name(cls.viewer_path)

    @classmethod
    def has_queues(cls) -> bool:
        """Whether the users have packet queues, so that ``traffic`` and ``reward`` apply."""
        return issubclass(cls.options_type, QueueOptions)

    @classmethod
    def may_repeat_drops(cls) -> bool:
        """Whether a given drop is worth playing again, since its traffic or fading is then new."""
        return cls.has_queues()

    @classmethod
    def built_in(cls) -> "EnvClass":
        """The class of fd-gym that this one is, or derives from."""
        return next(each for each in cls.__mro__ if each.__module__.startswith("fd_gym."))

    @classmethod
    def overrides(cls, name: str) -> bool:
        """Whether a user's subclass has replaced this method or attribute."""
        return getattr(cls, name, None) is not getattr(cls.built_in(), name, None)

    @classmethod
    def refuse_overridden_methods(cls, caller: str) -> None:
        """Raise if a subclass overrides a method that ``caller`` would skip."""
        for name in filter(cls.overrides, ("step", "reset", "__init__")):
            raise InputError(
                f"{cls.__name__} overrides {name}, which {caller} would bypass, because it runs "
                "the simulator directly; put the change in a subclass of the simulator and name "
                "that as the class attribute `simulator`, or put it in a Gymnasium wrapper"
            )


EnvClass = type[Environment]
