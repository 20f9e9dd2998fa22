"""An environment's pictures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Viewer:
    """Its functions take a batch of one of that environment's episodes.

    Attributes:
        draw: Draws their present state.
        size: The picture's width and height in inches.
        compare: Draws one drop under several policies, from its judge and their outcomes by name.
            Without it, each policy's last frame is drawn.
        policies: Those that ``fd-gym show`` draws by default, if not just the reference.
    """

    draw: Callable[["Figure", Any], None]
    size: Callable[[Any], tuple[float, float]]
    compare: Callable[[Any, Mapping[str, Any]], "Figure"] | None = None
    policies: tuple[str, ...] = ()
