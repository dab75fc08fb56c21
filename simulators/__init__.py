"""Flow graphs, the simulated analyser, and servers that stand in for instruments."""

from .devices import GALLERY, Device, load_device
from .hardware import PRESETS, Hardware
from .simulator import Simulator

__all__ = ["GALLERY", "PRESETS", "Device", "Hardware", "Simulator", "load_device"]
