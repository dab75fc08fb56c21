"""A trace against time or distance, and a gate that keeps one stretch of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...calibration.kits.standards import SPEED_OF_LIGHT
from ...calibration.smoothing.delays import peaks
from ...formats.arrays import Complex, Real
from ...formats.errors import InputError
from ...formats.quantities import format_frequency
from ...formats.sparameters import SParameters
from .arithmetic import EVEN, even_step_hz, time_domain
from .traces import Trace

_ECHO = 0.03
"""Of the largest echo: just above the side lobes of the window."""
_NARROWEST_GATE = 4
"""In units of 1 / span. A narrower gate cuts into the very echo that it is to keep."""
_GATE, _OTHER_GATE = ("tukey", 0.5), ("tukey", 0.75)
"""The first is flat over its middle half. The second shows how much the shape matters: for random
pairs of echoes, their difference covers the gate's true error at about 95 % of the points."""


@dataclass(frozen=True, eq=False)
class Response:
    """A real quantity against time. For a reflection, the time is that there and back."""

    time_s: Real
    value: Real
    span_s: tuple[float, float]
    """The part that holds the echoes."""
    strongest_s: float
    """The time of the largest echo."""

    def at(self, time_s: float) -> float:
        return float(np.interp(time_s, self.time_s, self.value, np.nan, np.nan))


def metres_per_second(trace: Trace, velocity_factor: float) -> float:
    """From a response's time to distance. A reflection travels its distance twice."""
    if not 0 < velocity_factor <= 1:
        raise InputError(
            f"The velocity factor cannot be {velocity_factor:g}. Give a number above 0 and up to "
            "1, such as 0.66 for polyethylene."
        )
    return SPEED_OF_LIGHT * velocity_factor / (2 if trace.reflection else 1)


def impulse_response(trace: Trace) -> Response:
    """The magnitude of the band-pass impulse response. A lone reflection of size ρ peaks at ρ."""
    time_s, magnitude = time_domain(_one_port(trace.frequency_hz, trace.s))
    return _response(trace, time_s, magnitude[:, 0, 0], magnitude[:, 0, 0])


def step_response(trace: Trace) -> Response:
    """The response to a unit step. The value at 0 Hz is extrapolated from the first two points."""
    hertz, step = trace.frequency_hz, even_step_hz(trace.frequency_hz, trace.s)
    if hertz[0] > (1 + EVEN) * step:
        first = format_frequency(round(hertz[-1] / len(hertz)))
        raise InputError(
            "A step response needs a sweep that starts no higher than its own step, such as "
            f"{len(hertz)} points from {first} to {format_frequency(hertz[-1])}. For this sweep, "
            "choose Time domain."
        )
    network = _one_port(hertz, trace.s).network.extrapolate_to_dc()
    # scikit-rf's times are half a sample out unless their number is odd.
    time_s, impulse = network.impulse_response(n=16 * len(network) + 1, bandpass=False)
    return _response(trace, time_s, np.cumsum(impulse) - impulse / 2, np.abs(impulse))


def step_impedance(trace: Trace) -> Response:
    """The impedance along a line, Z₀ (1 + ρ) / (1 − ρ) of the step response ρ."""
    step = step_response(trace)
    with np.errstate(divide="ignore"):
        ohm = trace.reference_ohm * (1 + step.value) / np.maximum(1 - step.value, 0)
    return Response(step.time_s, ohm, step.span_s, step.strongest_s)


def _response(trace: Trace, time_s: Real, value: Real, size: Real) -> Response:
    resolution = 1 / np.ptp(trace.frequency_hz)
    echoes = time_s[size >= _ECHO * size.max()]
    first, last = min(echoes[0], 0) - 3 * resolution, max(echoes[-1], 0) + 8 * resolution
    span = float(max(first, time_s[0])), float(min(last, time_s[-1]))
    return Response(time_s, value, span, float(peaks(time_s, size[:, None])[0]))


def _one_port(frequency_hz: Real, s: Complex) -> SParameters:
    return SParameters(frequency_hz, s[:, None, None], np.array(50.0))


@dataclass(frozen=True)
class Gate:
    """Keeps the echoes of one parameter between two times. Its outer quarters are tapered."""

    start_s: float
    stop_s: float
    parameter: str = "S11"

    def __post_init__(self) -> None:
        if not self.start_s < self.stop_s:
            raise InputError("The gate must end after it starts. Exchange its two ends.")

    def __str__(self) -> str:
        return f"{self.parameter} gated from {1e9 * self.start_s:.4g} to {1e9 * self.stop_s:.4g} ns"

    def apply(self, trace: Trace) -> tuple[Complex, Real]:
        """The gated values (F,), and an estimate of the error that the gate itself makes (F,).

        The estimate is how far the values move when the gate has another shape. It is large near
        the ends of the sweep, and wherever an echo lies on the gate's flank.
        """
        from scipy.ndimage import maximum_filter1d

        half = self.check(trace)
        # With the gate's middle moved to time 0, it need not fall on a sample.
        turn = np.exp(1j * np.pi * trace.frequency_hz * (self.start_s + self.stop_s))
        # Dividing by the gated unit echo undoes the droop at the sweep's ends.
        kept, other = (
            _gated(trace.s * turn, half, shape) / _gated(np.ones(len(turn)), half, shape)
            for shape in (_GATE, _OTHER_GATE)
        )
        ripple = max(round(len(turn) / half), 1)
        return kept / turn, maximum_filter1d(np.abs(kept - other), ripple)

    def spread(self, trace: Trace, uncertainty: Real) -> Real:
        """The most that errors of these sizes (F,) can add up to, however they are correlated."""
        half, count = self.check(trace), len(uncertainty)
        window, first = _window(count), np.eye(1, count)[0]
        kernel = np.abs(_gated(first, half, _GATE) * window / window[0])
        summed = np.fft.ifft(np.fft.fft(kernel) * np.fft.fft(uncertainty * window))
        return np.abs(summed / window / _gated(np.ones(count), half, _GATE))

    def check(self, trace: Trace) -> int:
        """Its half-width in samples of time. Raises InputError if it does not suit the sweep."""
        period_s, count = 1 / even_step_hz(trace.frequency_hz, trace.s), len(trace.s)
        samples = (self.stop_s - self.start_s) / period_s * count
        if samples < _NARROWEST_GATE:
            raise InputError(
                "The gate is narrower than this sweep resolves. Make it at least "
                f"{1e9 * _NARROWEST_GATE * period_s / (count - 1):.3g} ns wide, or widen the sweep."
            )
        if samples > count - 2 or max(-self.start_s, self.stop_s) > period_s:
            raise InputError(
                f"The time domain repeats every {1e9 * period_s:.4g} ns, and the gate reaches "
                "further. Narrow the gate, or sweep more points."
            )
        return round(samples / 2)


def _window(count: int) -> Real:
    from scipy.signal import get_window

    return np.asarray(get_window("cosine", count))


def _gated(s: Any, half: int, shape: tuple[str, float]) -> Complex:
    """Through scikit-rf's gate, from −`half` to `half` samples. Its unit of frequency is a step."""
    from skrf.time import time_gate

    network, reach = _one_port(np.arange(1.0, len(s) + 1), s).network, half / len(s)
    gated = time_gate(network, -reach, reach, window=shape, fft_window="cosine", t_unit="s")
    return gated.s[:, 0, 0]
