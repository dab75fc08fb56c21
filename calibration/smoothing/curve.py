"""A spline through a sweep's evidence, only as supple as that evidence demands.

The fit starts as one cubic. It is compared with a fit that has each interval halved, and an
interval is split for good if halving it helped more than noise would, or if some stretch of it
still misses the readings. Knots so gather at a resonance or a step, until the spline passes through
each point there.

Knots are indices of the frequencies that have evidence.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...formats.arrays import Index, Mask, Real
from ..numerics.splines import Spline
from ..numerics.statistics import chi_squared_limit
from ..numerics.uncertain import root_of
from .delays import Delays
from .evidence import Evidence
from .ripple import ripple

LEAST_POINTS = 8
"""The finest first fit has five coefficients. Fewer points leave too little to test it with."""
_HELPED = 0.01
"""The chance of a needless split, which costs only a little noise."""
_MISSES = 1e-5
"""The chance that noise makes one stretch seem to miss. A sweep has thousands of stretches."""
_TOLERATED = 1.2
"""Times the expected χ² of a long stretch. The noise's own estimate may be off by so much."""
_WITH_BIAS = 1.4
"""Times the noise's variance. A bias that was too small to detect adds 0 to 1.3 times as much."""
_SPARE = 2
"""The fewest points within a gap's interval. With fewer, one more knot may be undetermined."""
_STEADYING = 1e-11
"""Of each value's weight, as a pull towards the centre. It keeps the equations solvable."""


@dataclass(frozen=True, eq=False)
class Curve:
    """A finished fit."""

    spline: Spline
    delays: Delays
    frequency_hz: Real
    """Those that it was fitted to."""
    knots: Index
    chi_squared: Real
    bias: Real | float = 0
    """The covariance (p, p) of what it is known not to follow, with the delays taken out."""

    def values(self, frequency_hz: Real) -> Real:
        return self.delays.turned(frequency_hz, self.spline.values(frequency_hz))

    def errors(self, frequency_hz: Real) -> Real:
        """What noise leaves in those values: (F, p, p)."""
        covariance = _WITH_BIAS * (self.spline.covariance(frequency_hz) + self.bias)
        return self.delays.turned(frequency_hz, root_of(covariance))

    def spacing(self, frequency_hz: Real) -> Index:
        """How many points lie between the knots on either side of each frequency."""
        interval = np.searchsorted(self.frequency_hz[self.knots[1:-1]], frequency_hz)
        return np.diff(self.knots)[interval]


class Smoother:
    """Fits splines to one sweep's evidence, with the delays taken out."""

    def __init__(self, frequency_hz: Real, evidence: Evidence, delays: Delays) -> None:
        self._hertz, self._delays = frequency_hz, delays
        normal = delays.turned_square(-frequency_hz, evidence.normal)
        diagonal = np.einsum("fii->fi", normal)
        diagonal += _STEADYING * diagonal.max(axis=0)
        centre, gradient = (
            delays.turned(-frequency_hz, each) for each in (evidence.centre, evidence.gradient)
        )
        self._evidence = replace(evidence, centre=centre, normal=normal, gradient=gradient)
        self._right = (normal @ centre[..., None])[..., 0] + gradient

    def through(self, knots: Index, more_hz: ArrayLike = ()) -> Curve:
        """The fit with these knots, and with any more that lie between the points."""
        knots_hz = np.union1d(self._hertz[knots], more_hz)
        spline = Spline(knots_hz, self._hertz, self._evidence.normal, self._right)
        chi_squared = self._evidence.chi_squared(spline.fitted)
        return Curve(spline, self._delays, self._hertz, knots, chi_squared)

    def refined(self, variance: float = 1, places: Real | None = None) -> Curve:
        """The fit whose knots the data choose.

        `variance` is that of the true noise, over the one that the evidence was weighed by.
        `places` (F,) rise along the sweep, and the knots then stay at least 1 apart in them.
        """
        curve = self._split(variance, np.arange(len(self._hertz)) if places is None else places)
        if places is None and (gaps_hz := _gaps_hz(self._hertz, curve.knots)).size:
            curve = self.through(curve.knots, gaps_hz)
        return replace(curve, bias=ripple(self._hertz, self._evidence, curve.spline.fitted))

    def _split(self, variance: float, places: Real) -> Curve:
        size = min(self._right.shape[1], float(np.median(self._evidence.freedom)))
        coarse = self.through(np.array([0, len(self._hertz) - 1]))
        while True:
            middles = _middles(coarse.knots, places)
            fine = self.through(np.union1d(coarse.knots, middles))
            gains = self._evidence.distance(fine.spline.fitted - coarse.spline.fitted) / variance
            missed = misses(coarse.chi_squared / variance, self._evidence.freedom)
            helped = np.add.reduceat(gains, coarse.knots[:-1]) > chi_squared_limit(size, _HELPED)
            wanted = helped | np.logical_or.reduceat(missed, coarse.knots[:-1])
            # An interval that cannot be split may be held back by its neighbours.
            stuck = wanted & (middles == coarse.knots[:-1])
            wanted |= np.convolve(stuck, np.ones(5))[2:-2] > 0
            knots = np.union1d(coarse.knots, middles[wanted])
            if len(knots) == len(coarse.knots):
                return coarse
            coarse = fine if len(knots) == len(fine.knots) else self.through(knots)


def _middles(knots: Index, places: Real) -> Index:
    """The middle of each interval, or its first point if it cannot be halved.

    The second point and the last but one are never knots, or the spline would have more
    coefficients than the sweep has points.
    """
    first, last = places[knots[:-1]], places[knots[1:]]
    middles = (np.searchsorted(places, (first + last) / 2 + 1e-6) - 1).clip(2, knots[-1] - 2)
    fits = np.minimum(places[middles] - first, last - places[middles]) >= 1
    return np.where(fits, middles, knots[:-1])


def _gaps_hz(frequency_hz: Real, knots: Index) -> Real:
    """The middle of each step that is most of its interval, and wider than the next interval.

    No point there can ask for a knot, so one cubic would span it, and be too sure of itself.
    """
    steps, widths, counts = np.diff(frequency_hz), np.diff(frequency_hz[knots]), np.diff(knots)
    beside = np.pad(widths, 1, constant_values=np.inf)
    least = np.maximum(np.minimum(beside[:-2], beside[2:]), widths / 2)
    least[counts <= _SPARE] = np.inf
    return (frequency_hz[:-1] + steps / 2)[steps > np.repeat(least, counts)]


def misses(chi_squared: Real, freedom: Real, tolerated: float = _TOLERATED) -> Mask:
    """Which points lie in a stretch of 1, 4, 16 … points whose χ² noise does not explain."""
    from scipy.special import chdtri  # Slow to load.

    missed, width = np.zeros(len(chi_squared), bool), 1
    totals, expected = (np.append(0, np.cumsum(each)) for each in (chi_squared, freedom))
    while width <= len(missed):
        first = np.unique(np.append(np.arange(0, len(missed), (width + 1) // 2), len(missed)))
        first = first.clip(max=len(missed) - width)
        counts, which = np.unique(expected[first + width] - expected[first], return_inverse=True)
        limits = chdtri(counts, _MISSES) + (tolerated - 1) * counts
        over = first[totals[first + width] - totals[first] > limits[which]]
        # A stretch that holds a shorter one's miss says nothing new.
        so_far = np.append(0, np.cumsum(missed))
        over = over[so_far[over + width] == so_far[over]]
        missed[(over[:, None] + np.arange(width)).ravel()] = True
        width *= 4
    return missed
