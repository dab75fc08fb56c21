"""Calibration across frequency: one fit of the whole sweep, in place of one at each point."""
