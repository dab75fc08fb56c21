"""Arrangements of q-points to try against Engen's criterion."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...formats.arrays import Complex
from ..engen import Response, disc, polar

_THIRDS = np.exp(2j * np.pi * (np.arange(3) / 3 + 0.25))

ARRANGEMENTS: Mapping[str, Sequence[complex]] = {
    "120° apart at 1.5": (1.5 * _THIRDS).tolist(),
    "120° apart at 0.7": (0.7 * _THIRDS).tolist(),
    "120° apart at 2": (2 * _THIRDS).tolist(),
    "Two couplers and a short": (1, 1j, -1),
    "Bunched on one side": (1.5 * np.exp(1j * np.radians([60, 90, 120]))).tolist(),
    "On a line": (-1.5, 0.6, 1.5),
}


def describe(q_points: Complex, w: complex, noise: float) -> list[str]:
    response = Response.of_q_points(q_points, w)
    lines = [f"q{i} = {polar(q)}" for i, q in enumerate(q_points, 1)]
    if response.ambiguous[0]:
        return [*lines, "", "Γ and its mirror image give nearly or just the same readings."]
    worst = response.expected_error(disc(2000), noise).max()
    rms = response.rms_error(noise)[0]
    return [*lines, "", f"Expected error: {rms:.5f} RMS over the disc, {worst:.4f} at worst"]
