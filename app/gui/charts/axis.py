"""A plot's axis."""

import numpy as np
import pyqtgraph as pg

from .geometry import round_step

_HERTZ = ((1e9, " GHz"), (1e6, " MHz"), (1e3, " kHz"), (1.0, " Hz"))


class Axis(pg.AxisItem):
    """Round ticks that never crowd, with a prefix for frequencies."""

    hertz = blank = False
    typed: tuple[float, float] | None = None
    """A level and a step, which the ticks follow in place of round ones."""

    def tickSpacing(self, minVal: float, maxVal: float, size: float) -> list[tuple[float, float]]:
        # The axis's own length, so that the grid and the labels agree at any resolution.
        upright, span = self.orientation == "left", abs(maxVal - minVal)
        size, room = (self.size().height(), 24) if upright else (self.size().width(), 72)
        if self.typed and span:
            level, step = self.typed
            return [(step * next((k for k in (1, 2) if k * step * size / span >= 13), 5), level)]
        return [(round_step(span, max(2, int(size / room))), 0)] if span else []

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self.blank:
            return [""] * len(values)
        size, unit = 1.0, ""
        if self.hertz:
            top = max(map(abs, self.range))
            size, unit = next((u for u in _HERTZ if top >= u[0]), _HERTZ[-1])
        places = max(0, -int(np.floor(np.log10(spacing / size) + 1e-9)))
        for number in self.typed or ():
            places = max(places, len(f"{number:.6f}".rstrip("0").partition(".")[2]))
        return [f"{round(v / size, places) + 0:.{places}f}{unit}".replace("-", "−") for v in values]
