"""Meters, sources and switches behind small protocols."""

from .protocols import InstrumentError

__all__ = ["InstrumentError"]
