"""Meters, sources and switches behind small protocols."""
