"""Kits, the six-port model, its solvers and the saved calibration."""
