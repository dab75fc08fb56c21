"""Sweeps, procedures, and S-parameters from readings."""

from .limits import Limits
from .procedures import calibration_steps, measurement_steps
from .result import Measurement
from .solver import measure
from .sweeps import linear_sweep, listed_sweep, log_sweep
from .verification import verify

__all__ = [
    "Limits",
    "Measurement",
    "calibration_steps",
    "linear_sweep",
    "listed_sweep",
    "log_sweep",
    "measure",
    "measurement_steps",
    "verify",
]
