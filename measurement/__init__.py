"""Sweeps, procedures, and S-parameters from readings."""
