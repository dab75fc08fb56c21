"""The teaching lab and the designer's bench."""

from .window import LabWindow

__all__ = ["LabWindow"]
