"""Kits, the six-port model, its solvers and the saved calibration."""

from .calibration import Calibration
from .detectors import Detectors
from .diagnosis import MisfitError
from .kit import Kit
from .kit_check import check_kit, suggest_offsets
from .solver import calibrate

__all__ = [
    "Calibration",
    "Detectors",
    "Kit",
    "MisfitError",
    "calibrate",
    "check_kit",
    "suggest_offsets",
]
