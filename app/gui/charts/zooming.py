"""What one turn of the wheel does to a plot's axis. Neither ever leaves the plot empty."""

import numpy as np

from ....formats.arrays import Real
from .geometry import round_step

DIVISIONS = 10
_FINEST, _COARSEST = 1e-6, 1e6


def zoomed_range(
    shown: tuple[float, float], about: float, factor: float, x: Real
) -> tuple[float, float]:
    """Scaled about a place, and kept within the points `x`, with at least two of them in it."""
    first, last = float(x.min()), float(x.max())
    width = min((shown[1] - shown[0]) * factor, last - first)
    left = float(np.clip(about - (about - shown[0]) * factor, first, last - width))
    inside = np.unique(x[(x >= left) & (x <= left + width)])
    return (left, left + width) if len(inside) > 1 else shown


def zoomed_scale(
    scale: tuple[float, float], about: float, inwards: bool, y: Real
) -> tuple[float, float]:
    """The next reference level and step, about the value of `y` that is nearest to `about`."""
    (top, step), held = scale, float(y[np.argmin(np.abs(y - about))])
    finer = max(s for s in (round_step(step / k, 1) for k in (1.5, 2.6)) if s < 0.99 * step)
    new = float(np.clip(finer if inwards else round_step(1.01 * step, 1), _FINEST, _COARSEST))
    down = np.clip((top - held) / step, 1, DIVISIONS - 1)
    return round(round(held / new + down) * new, 9), round(new, 9)
