"""Readings together with what a calibration made of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from ...calibration import Calibration
from ...formats.arrays import Real
from ...formats.connections import Mode
from ...formats.errors import InputError
from ...formats.readings import Readings
from ...measurement import Measurement, measure
from ...measurement.traces import Trace

PARAMETERS = ("S11", "S21", "S12", "S22")
SWEEP_OF: Mapping[str, tuple[str, Mode]] = {
    "S11": ("dut", "reflection"),
    "S21": ("dut", "transmission"),
    "S12": ("dut-reversed", "transmission"),
    "S22": ("dut-reversed", "reflection"),
}
"""The sweep whose circles belong to each parameter."""


@dataclass(frozen=True, eq=False)
class Result:
    readings: Readings
    origin: Literal["live", "guided", "file"] = "live"
    name: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    """Keywords for `measure`."""
    notes: tuple[str, ...] = ()
    verdicts: tuple[tuple[bool, str], ...] = ()
    taken: datetime = field(default_factory=datetime.now)
    calibration: Calibration | None = None
    measurement: Measurement | None = None
    problem: str = ""
    """Why there is no measurement."""

    def solved(self, calibration: Calibration | None) -> Self:
        """Never raises for bad input: the readings stay, and `problem` says what is wrong."""
        blank = replace(self, calibration=calibration, measurement=None, verdicts=())
        if calibration is None:
            return replace(blank, problem="Not calibrated. Press Calibrate, or open a calibration.")
        if calibration.simulated and not self.readings.simulated and self.origin != "file":
            return replace(blank, problem="The calibration is the simulator's. Press Calibrate.")
        try:
            measurement = measure(calibration, self.readings, **self.options)
        except InputError as error:
            return replace(blank, problem=str(error))
        return replace(blank, measurement=measurement, problem="")

    @property
    def reference_ohm(self) -> float:
        return self.calibration.kit.reference_ohm if self.calibration else 50.0

    @property
    def frequency_hz(self) -> Real:
        return np.unique(self.readings.sweeps[0].frequency_hz)

    def trace(self, parameter: str) -> Trace | None:
        return self._traces.get(parameter)

    @cached_property
    def _traces(self) -> dict[str, Trace | None]:
        if (m := self.measurement) is None:
            return {}
        ohm = self.reference_ohm
        return {p: Trace.pick(p, m.frequency_hz, m.s, m.covariance, ohm) for p in PARAMETERS}

    def meters(self, parameter: str) -> tuple[Real, Real, tuple[str, ...]]:
        """The frequencies, values (F, 4) and units of the sweep behind a parameter."""
        connection, mode = SWEEP_OF[parameter]
        sweep = self.readings.get(connection, mode) or self.readings.get("dut", mode)
        sweep = sweep or self.readings.sweeps[0]
        m = self.measurement
        if m is not None and (locus := m.loci.get((sweep.connection, sweep.mode))):
            return m.frequency_hz, locus.powers_w, ("W",) * 4
        return (*averaged(sweep.frequency_hz, sweep.values), self.readings.units)


def averaged(frequency_hz: Real, values: Real) -> tuple[Real, Real]:
    """One row for each frequency of a sweep with repeats."""
    unique, first, counts = np.unique(frequency_hz, return_index=True, return_counts=True)
    return unique, np.add.reduceat(values, first) / counts[:, None]
