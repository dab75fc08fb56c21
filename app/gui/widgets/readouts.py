"""Numbers as words. Each ± is a 95 % interval, and sets the digits shown."""

import math
from dataclasses import replace

import numpy as np

from ....calibration import Calibration
from ....formats.arrays import Real
from ....formats.quantities import format_frequency
from ....measurement import Measurement
from ....measurement.analysis import traces
from ....measurement.analysis.searches import bandwidth
from ....measurement.analysis.traces import Trace
from ....simulators.analysers import ANALYSERS

HEADINGS = {
    True: ("Frequency", "Γ", "Impedance", "Return loss", "VSWR"),
    False: ("Frequency", "Magnitude", "Gain", "Phase", "Group delay"),
}


def describe(subject: Calibration | Measurement) -> list[str]:
    """Its warnings, and then its summary."""
    return [*(f"⚠ {warning}" for warning in subject.warnings), *subject.summary()]


def analyser_title(name: str) -> str:
    """A simulated analyser's name, with a capital for each of its inventors."""
    return name.title() if ANALYSERS[name].architecture.states else name.capitalize()


def shown_hz(frequency_hz: Real, index: int) -> float:
    """A point's frequency to seven digits, or to as many as tell it from its neighbours."""
    hertz, steps = float(frequency_hz[index]), np.diff(frequency_hz[max(index - 1, 0) : index + 2])
    if not len(steps) or hertz <= 0:
        return hertz
    digits = max(7, math.ceil(math.log10(hertz / steps.min())) + 2)
    return float(f"{hertz:.{digits}g}")


def _minus(words: str) -> str:
    return words.replace("-", "−")


def _read(trace: Trace, index: int, quantity: str, places: int, sign: int = 1) -> tuple[str, str]:
    """A value and its half-width. Where the interval is open, the one bound that is known."""
    curve = traces.curve(trace, quantity)
    value, *ends = (sign * float(a[index]) for a in (curve.value, curve.low, curve.high))
    low, high = sorted(ends)
    if math.isnan(value):
        return "—", ""
    if math.isfinite(low) != math.isfinite(high) and quantity in ("db", "vswr"):
        return (f"> {low:.1f}" if math.isfinite(low) else f"< {high:.1f}"), ""
    if math.isinf(value):
        return "∞" if value > 0 else "-∞", ""
    half = max(high - value, value - low)
    if not math.isfinite(half):
        return f"{round(value, places) + 0:.{places}f}" if abs(value) < 1e6 else f"{value:.3g}", ""
    if max(abs(value), half) >= 1e6:
        return f"{value:.3g}", f"±{half:.2g}"
    # Two digits of an uncertainty that begins with 1 or 2, and never rounded to nothing.
    places = min(max(-math.floor(math.log10(max(half, 1e-9) / 3)), 0), places + 2)
    return f"{round(value, places) + 0:.{places}f}", f"±{max(half, 10**-places):.{places}f}"


def _cell(reading: tuple[str, str], unit: str = "") -> str:
    value, half = reading
    return _minus(value + (unit if value != "—" else "") + (f"\n{half}" if half else ""))


def readout(trace: Trace, index: int) -> list[str]:
    """The cells under `HEADINGS[trace.reflection]`."""
    frequency = format_frequency(shown_hz(trace.frequency_hz, index))
    if not np.isfinite(trace.s[index]):
        return [frequency, "—", "—", "—", "—"]
    near = slice(max(index - 1, 0), index + 2)
    spread = None if trace.covariance is None else trace.covariance[near]
    trace = replace(
        trace, frequency_hz=trace.frequency_hz[near], s=trace.s[near], covariance=spread
    )
    index -= near.start
    size, angle = _read(trace, index, "magnitude", 3), _read(trace, index, "phase_deg", 1)
    if not trace.reflection:
        gain, delay = _read(trace, index, "db", 2), _read(trace, index, "group_delay_ns", 3)
        return [frequency, _cell(size), _cell(gain, " dB"), _cell(angle, "°"), _cell(delay, " ns")]
    r, x = _read(trace, index, "resistance_ohm", 1), _read(trace, index, "reactance_ohm", 1)
    z = f"{r[0]} {'-' if x[0].startswith('-') else '+'} j{x[0].lstrip('-')}"
    return [
        frequency,
        _cell((f"{size[0]} ∠{angle[0]}°", size[1] and f"{size[1]}  {angle[1]}°")),
        _cell((z, r[1] and f"{r[1]}  {x[1]}"), " Ω"),
        _cell(_read(trace, index, "db", 2, -1), " dB"),
        _cell(_read(trace, index, "vswr", 2)),
    ]


def delta_words(trace: Trace, index: int, reference: int) -> str:
    hertz, decibels, degrees = traces.difference(trace, index, reference)
    change = f"{decibels:+.2f} dB, {degrees:+.1f}°" if math.isfinite(decibels) else "no value"
    return _minus(f"{'+' * (hertz >= 0)}{format_frequency(float(f'{hertz:.7g}'))}, {change}")


def bandwidth_words(trace: Trace) -> str:
    band = bandwidth(trace)
    name = "3 dB band of the power taken in" if trace.reflection else "3 dB band"
    if band.in_noise:
        return f"{name}: none. No peak stands clear of the noise."
    low, high, width = (
        None if hz is None else format_frequency(float(f"{hz:.5g}"))
        for hz in (band.low_hz, band.high_hz, band.width_hz)
    )
    if width:
        return f"{name}: {width}, from {low} to {high}; Q {band.q:.3g}"
    if low or high:
        edge = f"from {low} up" if low else f"up to {high}"
        return f"{name}: {edge}. The sweep does not show its other edge."
    return f"{name}: the sweep shows neither edge."
