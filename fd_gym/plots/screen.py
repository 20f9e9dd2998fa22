"""Frames of an episode, as arrays or in a window."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from fd_gym.arrays import Array


class Screen:
    def __init__(self, window: bool, frames_per_second: float, size: tuple[float, float]) -> None:
        self._window, self._pause_s = window, 1 / frames_per_second
        self._figure: Any = self._open(size)

    def show(self, draw: Callable[[Figure], None]) -> Array | None:
        """Draw a frame. Return its pixels if there is no window."""
        self._figure.clear()
        draw(self._figure)
        canvas = self._figure.canvas
        canvas.draw()
        if not self._window:
            return np.asarray(canvas.buffer_rgba())[..., :3].copy()
        if canvas.required_interactive_framework:
            canvas.start_event_loop(self._pause_s)
        return None

    def _open(self, size: tuple[float, float]) -> Figure:
        if not self._window:
            return FigureCanvasAgg(Figure(size, dpi=100, layout="constrained")).figure
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, layout="constrained")
        if figure.canvas.required_interactive_framework:
            figure.show()
        elif "inline" not in pyplot.get_backend():
            logging.getLogger(__name__).warning(
                'there is no display to draw on; use render_mode="rgb_array"'
            )
        return figure

    def close(self) -> None:
        if self._window:
            from matplotlib import pyplot

            pyplot.close(self._figure)
