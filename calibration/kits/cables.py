"""Which cable suits a sweep, as an `unknown` standard.

A cable with the one-way delay τ turns round the Smith chart once in 1 / 2τ hertz. It must turn
often enough within the band, and slowly enough from one point to the next.
"""

import math
from pathlib import Path

import numpy as np

from ...formats.arrays import Real
from .kit import Kit
from .standards import SPEED_OF_LIGHT

LEAST_TURNS, GOOD_TURNS = 2.0, 5.0
"""Within the band. With fewer than the first, the cable's turning cannot be told from the
constants' change. Below the second, that depends on the junction."""
LEAST_PER_TURN = 6.0
"""Points. Five readings fix the ellipse of one turn, and the sixth checks it."""
_MARGIN = 1.25
"""Advice stays this far inside each limit, since a cable's speed is only roughly known."""
_VELOCITY_FACTOR = 0.7
"""Of ordinary cable: solid PTFE has 0.70, and solid polyethylene 0.66."""


def cable_kit() -> Kit:
    """The shipped kit of a short, an open, a load and a cable, with the usual kit's L-pad."""
    return Kit.load(Path(__file__).parents[1] / "data" / "cable-kit.toml")


def length_m(delay_s: float) -> float:
    """Of ordinary cable with that one-way delay."""
    return delay_s * _VELOCITY_FACTOR * SPEED_OF_LIGHT


def usual_step_hz(frequency_hz: Real) -> float:
    """The step that nine in ten of the sweep's are no longer than."""
    return float(np.quantile(np.diff(frequency_hz), 0.9))


def shortest_m(span_hz: float) -> float:
    """A length that turns often enough within a band."""
    return length_m(_MARGIN * GOOD_TURNS / (2 * span_hz))


def longest_m(step_hz: float) -> float:
    """A length that turns slowly enough for a step."""
    return length_m(1 / (2 * _MARGIN * LEAST_PER_TURN * step_hz))


def points_for(turns: float) -> int:
    """Enough evenly spaced points for so many turns."""
    return math.ceil(_MARGIN * LEAST_PER_TURN * turns) + 1


LEAST_POINTS = points_for(_MARGIN * GOOD_TURNS)


def suits_some_cable(frequency_hz: Real) -> bool:
    """Whether any length is both long enough for the band and short enough for the steps."""
    if len(frequency_hz) < LEAST_POINTS:
        return False
    return longest_m(usual_step_hz(frequency_hz)) >= shortest_m(float(np.ptp(frequency_hz)))


def advice(frequency_hz: Real) -> str:
    """Which lengths suit a sweep, as a sentence or two."""
    if not suits_some_cable(frequency_hz):
        return (
            f"No cable suits a sweep with so few points. Use at least {LEAST_POINTS} evenly spaced "
            "ones, and better 101 or more."
        )
    span = float(np.ptp(frequency_hz))
    return (
        f"For {len(frequency_hz):,} points, use a cable of {shortest_m(span):.2g} to "
        f"{longest_m(usual_step_hz(frequency_hz)):.2g} m. Any cable between the junction and the "
        f"port counts towards the upper limit, and each metre needs "
        f"{points_for(2 * span / length_m(1)) - 1} points."
    )
