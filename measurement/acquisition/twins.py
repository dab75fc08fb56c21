"""Noticing at once that a standard was not changed, or that the wrong one was taken."""

import numpy as np

from ...calibration.averages import means
from ...calibration.kits.kit import Kit
from ...calibration.reflectometer.screening import LEAST_SEPARATION
from ...formats.arrays import Real
from ...formats.connections import Connection
from ...formats.errors import InputError
from ...formats.readings import Readings
from ...formats.sweep import Sweep

_ALIKE = {"W": 0.03, "V": 0.002}
"""The spread of (a − b) / (a + b) over the meters. Standards that are `LEAST_SEPARATION` apart give
twice as much or more. A logarithmic detector's volts change far less than its power."""


def are_twins(kit: Kit, first: Readings, second: Readings) -> bool:
    """Whether two steps read alike in every mode that they share, though the kit says otherwise."""
    pairs = [
        (a, b)
        for a in first.sweeps
        for b in second.sweeps
        if a.mode == b.mode and not any(Connection.parse(s.connection).levels for s in (a, b))
    ]
    limit = min(_ALIKE[unit] for unit in first.units)
    alike = bool(pairs) and all(_difference(a, b) < limit for a, b in pairs)
    return alike and _should_differ(kit, *pairs[0])


@np.errstate(all="ignore")
def _difference(first: Sweep, second: Sweep) -> float:
    """A change of the source's level moves every meter alike, and so does not count."""
    a, b = _mean(first), _mean(second)
    if a.shape != b.shape:
        return np.inf
    return float(np.median(np.ptp((a - b) / (np.abs(a) + np.abs(b)), axis=1)))


def _mean(sweep: Sweep) -> Real:
    grid, index = np.unique(sweep.frequency_hz, return_inverse=True)
    return means(sweep.values, index, len(grid))[0]


def _should_differ(kit: Kit, first: Sweep, second: Sweep) -> bool:
    try:
        a, b = (kit.s(sweep.connection, first.frequency_hz) for sweep in (first, second))
    except InputError:  # A slide's position, a cable, or a standard on each port.
        return True
    ports = min(a.shape[1], b.shape[1])
    apart = np.abs(a[:, :ports, :ports] - b[:, :ports, :ports]).max(axis=(1, 2))
    return bool(np.median(apart) > LEAST_SEPARATION)
