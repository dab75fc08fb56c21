"""Raw readings: the one hand-over between hardware and mathematics."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from .arrays import Real
from .connections import Mode

Unit: TypeAlias = Literal["W", "V"]


@dataclass(frozen=True)
class MeterNoise:
    """The standard deviation of one reading: √((relative × P)² + floor_w²)."""

    relative: float = 0.0
    floor_w: float = 0.0


@dataclass(frozen=True, eq=False)
class Sweep:
    """What the four meters read for one connection in one mode."""

    connection: str
    mode: Mode
    frequency_hz: Real
    """Shape (rows,), ascending. A frequency that stands several times has repeated readings."""
    values: Real
    """Shape (rows, 4), in the units of the `Readings`. The last meter is the reference."""


@dataclass(frozen=True, eq=False)
class Readings:
    """Sweeps, at most one for each connection and mode, and what is known of their bench."""

    sweeps: tuple[Sweep, ...]
    units: tuple[Unit, ...] = ("W", "W", "W", "W")
    simulated: bool = False
    instruments: Mapping[str, str] = field(default_factory=dict)
    """Identities by role, such as `meter 1`."""
    settings: Mapping[str, str] = field(default_factory=dict)
    """What a calibration and its measurements should share, such as `power_dbm`."""
    noise: tuple[MeterNoise, ...] | None = None
    """Each meter's noise, where the bench file states it."""
