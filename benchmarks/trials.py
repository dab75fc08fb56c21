"""Noisy readings for the benchmarks, a whole sweep at once."""

import numpy as np

from sixport.calibration import Kit
from sixport.formats import Readings, Sweep

KIT = Kit.default()
NOISE = 1e-3


def readings(simulator, steps, frequency_hz, seed=0, noise=NOISE):
    """With 0.1 % of meter noise, and a source that wanders by 2 %."""
    rng, sweeps = np.random.default_rng(seed), []
    for step in steps:
        for mode in step.modes:
            watts = simulator.powers(step.connection, mode, frequency_hz)
            watts = watts * rng.normal(1, 0.02, (len(watts), 1)) * rng.normal(1, noise, watts.shape)
            sweeps.append(Sweep(step.connection, mode, frequency_hz, watts))
    return Readings(tuple(sweeps), simulated=True)
