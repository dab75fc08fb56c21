"""Which frequencies the window sweeps."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...formats.arrays import Real
from ...formats.errors import InputError
from ...measurement.acquisition.frequency_lists import linear_sweep, listed_sweep, log_sweep


@dataclass(frozen=True)
class SweepPlan:
    """Raises InputError when made, if it cannot be swept."""

    start_hz: float = 1.8e9
    stop_hz: float = 2.8e9
    points: int = 201
    spacing: str = "linear"
    """linear, logarithmic, or single: only `single_hz`, for tuning by hand."""
    single_hz: float = 2.4e9
    listed_hz: tuple[float, ...] = ()
    """A calibration's own frequencies, where they are not evenly spaced."""

    def __post_init__(self) -> None:
        if self.spacing not in ("linear", "logarithmic", "single"):
            raise InputError(f"There is no {self.spacing} sweep. Choose linear or logarithmic.")
        _ = self.span_hz, self.frequency_hz

    @cached_property
    def span_hz(self) -> Real:
        """The frequencies from start to stop, whether or not a single one is being read."""
        if self.listed_hz:
            return listed_sweep(self.listed_hz)
        sweep = log_sweep if self.spacing == "logarithmic" else linear_sweep
        return sweep(self.start_hz, self.stop_hz, self.points)

    @cached_property
    def frequency_hz(self) -> Real:
        return listed_sweep([self.single_hz]) if self.spacing == "single" else self.span_hz

    def with_range(self, start_hz: float, stop_hz: float, points: int, spacing: str) -> Self:
        same = (start_hz, stop_hz, points) == (self.start_hz, self.stop_hz, self.points)
        listed = self.listed_hz if same and spacing != "logarithmic" else ()
        return type(self)(start_hz, stop_hz, points, spacing, self.single_hz, listed)

    def centred(
        self, centre_hz: float, span_hz: float, points: int | None = None, spacing: str = ""
    ) -> Self:
        """A sweep round a centre, by default with the same points and spacing."""
        if span_hz / 2 >= centre_hz:
            raise InputError("The span reaches below 0 Hz. Narrow it, or raise the centre.")
        spacing = spacing or self.spacing.replace("single", "linear")
        ends = centre_hz - span_hz / 2, centre_hz + span_hz / 2
        return self.with_range(*ends, self.points if points is None else points, spacing)

    def covering(self, frequency_hz: Real) -> Self:
        """The plan that sweeps exactly these frequencies."""
        start, stop = float(frequency_hz[0]), float(frequency_hz[-1])
        single = self.single_hz if start <= self.single_hz <= stop else start
        plan = type(self)(start, stop, len(frequency_hz), "linear", single)
        for even in (plan, replace(plan, spacing="logarithmic")):
            if np.array_equal(even.span_hz, frequency_hz):
                return even
        return replace(plan, listed_hz=tuple(frequency_hz.tolist()))
