"""What markers search for: the next peak or dip, and the band at a level."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...formats.arrays import Real
from ...formats.errors import InputError
from .traces import COVERAGE_FACTOR, Trace, db

_CLEAR_PEAK = 12
"""Standard uncertainties. The highest point of a long sweep of noise alone reaches about 7."""
_ENOUGH_FOR_ROUGHNESS = 20
"""Points. Among fewer, a real resonance looks as rough as noise."""
_FAINT = 0.03
"""Of the power. Noise does reach such a peak, so its roughness counts however few the points."""
_CLEAR_RIPPLE = 9
"""Times the roughness. From lowest to highest, a long sweep of noise spans about 7."""
_LEAST_RIPPLE_DB = 0.1


def next_peak(trace: Trace, from_hz: float, *, dip: bool = False, left: bool = False) -> int | None:
    """The index of the nearest peak, or dip, of the magnitude that stands clear of the noise."""
    from scipy.signal import find_peaks

    known = np.flatnonzero(np.isfinite(trace.s))
    size = np.abs(trace.s[known])
    noise = _roughness(size) if len(size) >= _ENOUGH_FOR_ROUGHNESS else 0.0
    if trace.covariance is not None:  # A coarse sweep of a real ripple is rough too.
        noise = min(noise, float(np.sqrt(np.median(trace.covariance[known].trace(0, 1, 2)))))
    least = np.maximum(_CLEAR_RIPPLE * noise, size * (10 ** (_LEAST_RIPPLE_DB / 20) - 1))
    peaks = known[find_peaks(-size if dip else size, prominence=least)[0]]
    here = trace.nearest_frequency(from_hz)
    beyond = peaks[peaks < here][::-1] if left else peaks[peaks > here]
    return int(beyond[0]) if len(beyond) else None


def _roughness(values: Real) -> float:
    # The median size of white noise's second difference is 1.65 of its standard deviations.
    return float(np.median(np.abs(np.diff(values, 2)))) / 1.65


@dataclass(frozen=True)
class Level:
    """Where a band ends: so many dB `down` from its peak, at a level in `db`, or at a `vswr`."""

    kind: Literal["down", "db", "vswr"] = "down"
    value: float = 3.0
    """3 dB down stands for half the power, which is 3.01 dB."""

    def __post_init__(self) -> None:
        ranges = {"down": (0, 300), "db": (-300, 300), "vswr": (1, 1e6)}
        if self.kind not in ranges:
            raise InputError(f"There is no level of the kind {self.kind!r}. Use down, db or vswr.")
        low, high = ranges[self.kind]
        if not low < self.value < high:
            raise InputError(
                f"A band cannot end at {self}. Give a number above {low}, below {high:g}."
            )

    def __str__(self) -> str:
        return f"VSWR {self.value:g}" if self.kind == "vswr" else f"{self.value:g} dB"

    @property
    def power(self) -> float:
        """As |s|², or as a share of the peak."""
        if self.kind == "down":
            return 0.5 if self.value == 3 else 10 ** (-self.value / 10)
        if self.kind == "db":
            return 10 ** (self.value / 10)
        return ((self.value - 1) / (self.value + 1)) ** 2


HALF_POWER = Level()


@dataclass(frozen=True)
class Bandwidth:
    """A band round a peak or a dip. An edge that the sweep does not show is None."""

    peak_hz: float
    low_hz: float | None
    high_hz: float | None
    in_noise: bool = False
    """The peak does not stand clear of the uncertainty, so no edge is given."""
    reached: bool = True
    """Whether the trace reaches the level anywhere."""
    half_width_hz: float | None = None
    """Of the 95 % interval of `width_hz`. It is infinite if the interval is open, and None if the
    trace has no uncertainty."""

    @property
    def width_hz(self) -> float | None:
        return None if self.low_hz is None or self.high_hz is None else self.high_hz - self.low_hz

    @property
    def q(self) -> float | None:
        """The loaded Q of a single resonance, if this is its half-power band."""
        if self.low_hz is None or self.high_hz is None:
            return None
        return float(np.sqrt(self.low_hz * self.high_hz)) / (self.high_hz - self.low_hz)


def bandwidth(trace: Trace, level: Level = HALF_POWER) -> Bandwidth:
    """The band round the best point.

    A level `down` is of the power passed, |s|², or for a reflection taken in, 1 − |s|². At a fixed
    level the band is where a reflection lies below it, or where a transmission lies above it. A
    transmission that is above it at both ends of the sweep is a notch, and the band lies below.
    """
    if level.kind == "vswr" and not trace.reflection:
        raise InputError("A VSWR belongs to a reflection. Choose a level in dB.")
    hertz, power = trace.frequency_hz, np.abs(trace.s) ** 2
    if level.kind == "down":
        height = 1 - power if trace.reflection else power
        peak = int(np.nanargmax(height))
        if height[peak] < _CLEAR_PEAK * _power_uncertainty(trace, height):
            return Bandwidth(float(hertz[peak]), None, None, in_noise=True)
        doubt = _doubt(trace, power)
        above, doubt = height - level.power * height[peak], doubt + level.power * doubt[peak]
    else:
        notch = (db(trace.s[np.isfinite(trace.s)][[0, -1]]) > level.value).all()
        above = (level.power - power) * (1 if trace.reflection or notch else -1)
        peak, doubt = int(np.nanargmax(above)), _doubt(trace, power)
    if not above[peak] > 0:
        return Bandwidth(float(hertz[peak]), None, None, reached=False)
    low, high = _edges(hertz, above, peak)
    half = None
    if low is not None and high is not None and trace.covariance is not None:
        # The band at each end of the trace's interval, as if all its points erred together.
        bands = (_edges(hertz, above + sign * doubt, peak) for sign in (1, -1))
        widths = [np.inf if a is None or b is None else b - a for a, b in bands]
        half = max(abs(width - (high - low)) for width in widths)
    return Bandwidth(float(hertz[peak]), low, high, half_width_hz=half)


def _doubt(trace: Trace, power: Real) -> Real:
    """The power's 95 % half-width, and what a straight line between two points can miss."""
    bend = np.pad(np.abs(np.diff(power, 2)), 1, mode="edge") if len(power) > 2 else np.abs(power)
    return trace.half_width(2 * np.conj(trace.s)) + np.nan_to_num(bend) / 8


def _power_uncertainty(trace: Trace, power: Real) -> float:
    """Where the power is over half its peak. A file states none, so its roughness stands in."""
    if trace.covariance is not None:
        within = power >= np.nanmax(power) / 2
        half = trace.half_width(2 * np.conj(trace.s))[within]
        return float(np.median(half)) / COVERAGE_FACTOR if within.any() else 0.0
    known = power[np.isfinite(power)]
    least = 1 if known.max() < _FAINT else _ENOUGH_FOR_ROUGHNESS
    return _roughness(known) if len(known) - 2 >= least else 0.0


def _edges(frequency_hz: Real, above: Real, peak: int) -> list[float | None]:
    """Where a curve first falls to 0, on each side of its peak."""
    edges: list[float | None] = []
    for side in (slice(peak, None, -1), slice(peak, None)):
        hertz, height = frequency_hz[side], above[side]
        beyond = np.flatnonzero(~(height > 0))
        if not len(beyond) or np.isnan(height[beyond[0]]):
            edges.append(None)
        else:
            pair = [beyond[0], max(beyond[0] - 1, 0)]
            edges.append(float(np.interp(0, height[pair], hertz[pair])))
    return edges
