"""Meters, sources and switches behind small protocols."""

from .protocols import Fixture, InstrumentError, Meter, Source, Switches

__all__ = ["Fixture", "InstrumentError", "Meter", "Source", "Switches"]
