"""What a plot can show."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ....measurement.analysis import time_domain
from ....measurement.analysis.time_domain import Response
from ....measurement.analysis.traces import Trace
from ...session.display import Format


@dataclass(frozen=True)
class PlotFormat:
    key: Format
    """Its name in a set-up's file."""
    quantities: Mapping[str, str] = field(default_factory=dict)
    """Against frequency, each with its letter for the legend if there are two."""
    least_span: float = 1.0
    floor: float = -np.inf
    ceiling: float = np.inf
    reflection_only: bool = False
    response: Callable[[Trace], Response] | None = None
    """Against time."""


METERS, TIME = "Meter readings", "Time domain"
_Z, _Y = (
    {"resistance_ohm": "R", "reactance_ohm": "X"},
    {"conductance_ms": "G", "susceptance_ms": "B"},
)
_SERIES, _PARALLEL = (
    {f"{way}_nh": "L, nH", f"{way}_pf": "C, pF"} for way in ("series", "parallel")
)
FORMATS = {
    "Magnitude, dB": PlotFormat("db", {"db": ""}),
    "Magnitude": PlotFormat("magnitude", {"magnitude": ""}, 0.05, 0.0),
    "Phase, °": PlotFormat("phase", {"phase_deg": ""}, 10.0),
    "Unwrapped phase, °": PlotFormat("unwrapped", {"unwrapped_deg": ""}, 10.0),
    "VSWR": PlotFormat("vswr", {"vswr": ""}, 0.2, 1.0, 10.0, True),
    "R and X, Ω": PlotFormat("impedance", _Z, 5.0, -1000.0, 1000.0, True),
    "G and B, mS": PlotFormat("admittance", _Y, 2.0, -400.0, 400.0, True),
    "Series L or C": PlotFormat("series", _SERIES, 0.2, 0.0, 100.0, True),
    "Parallel L or C": PlotFormat("parallel", _PARALLEL, 0.2, 0.0, 100.0, True),
    "Group delay, ns": PlotFormat("delay", {"group_delay_ns": ""}, 0.1),
    TIME: PlotFormat("time", {}, 0.05, 0.0, response=time_domain.impulse_response),
    "Step response": PlotFormat("step", {}, 0.05, response=time_domain.step_response),
    "Step impedance, Ω": PlotFormat(
        "step-impedance", {}, 5.0, 0.0, 1000.0, True, time_domain.step_impedance
    ),
    METERS: PlotFormat("meters"),
}
TITLES = {form.key: title for title, form in FORMATS.items()}
