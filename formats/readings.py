"""Raw readings: the one hand-over between hardware and mathematics."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from os.path import realpath
from typing import Literal, TypeAlias

import numpy as np

from .arrays import Real
from .connections import Mode
from .errors import InputError
from .files import FilePath
from .quantities import match_frequencies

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

    @property
    def connections(self) -> tuple[str, ...]:
        """Each connection once, in the order of the sweeps."""
        return tuple(dict.fromkeys(sweep.connection for sweep in self.sweeps))

    def get(self, connection: str, mode: Mode = "reflection") -> Sweep | None:
        """The sweep of a connection in a mode, if there is one."""
        return next((s for s in self.sweeps if (s.connection, s.mode) == (connection, mode)), None)

    @staticmethod
    def merge(parts: Iterable["Readings"]) -> "Readings":
        """All the parts' rows. Those that share connection, mode and frequency become repeats."""
        parts = list(parts)
        parts = [part for part in parts if part.sweeps] or parts
        if not parts:
            return Readings(())
        if len({tuple(part.units) for part in parts}) > 1:
            raise InputError(
                "Some readings are in watts and others of the same meter in volts. "
                "Use readings from one set of meters."
            )
        groups: dict[tuple[str, Mode], list[Sweep]] = {}
        for sweep in (sweep for part in parts for sweep in part.sweeps):
            groups.setdefault((sweep.connection.casefold(), sweep.mode), []).append(sweep)
        return Readings(
            tuple(map(_joined, groups.values())),
            parts[0].units,
            any(part.simulated for part in parts),
            _all_values(part.instruments for part in parts),
            _all_values(part.settings for part in parts),
            next((part.noise for part in reversed(parts) if part.noise), None),
        )

    def replace_sweeps(self, other: "Readings") -> "Readings":
        """These readings and `other`, whose sweeps supersede those of the same name and mode."""
        new = {(sweep.connection.casefold(), sweep.mode) for sweep in other.sweeps}
        kept = tuple(s for s in self.sweeps if (s.connection.casefold(), s.mode) not in new)
        return Readings.merge([replace(self, sweeps=kept), other])

    @staticmethod
    def load(*paths: FilePath) -> "Readings":
        """Read and merge CSV files."""
        from .readings_csv import read_readings  # which imports this module

        # A file named twice would pass for repeated readings without any noise.
        return Readings.merge(map(read_readings, {realpath(p): p for p in paths}.values()))

    def save(self, path: FilePath) -> None:
        """Write CSV that `load` reads back exactly."""
        from .readings_csv import write_readings

        write_readings(path, self)


def _joined(sweeps: list[Sweep]) -> Sweep:
    first = sweeps[0]
    if len(sweeps) == 1:
        return first
    frequency_hz = np.concatenate([_snapped(s.frequency_hz, first.frequency_hz) for s in sweeps])
    order = np.argsort(frequency_hz, kind="stable")
    values = np.concatenate([sweep.values for sweep in sweeps])
    return replace(first, frequency_hz=frequency_hz[order], values=values[order])


def _snapped(frequency_hz: Real, grid: Real) -> Real:
    index = match_frequencies(frequency_hz, grid)
    return np.where(index < 0, frequency_hz, grid[index]) if len(grid) else frequency_hz


def _all_values(mappings: Iterable[Mapping[str, str]]) -> dict[str, str]:
    """Where parts disagree every value is kept, so that a changed instrument cannot hide."""
    values: dict[str, list[str]] = {}
    for mapping in mappings:
        for key, value in mapping.items():
            values.setdefault(key, []).extend(str(value).split(" | "))
    return {key: " | ".join(dict.fromkeys(found)) for key, found in values.items()}
