"""Seeded junctions whose constants are known in closed form, and their readings."""

from dataclasses import dataclass

import numpy as np

from sixport.calibration.kits.kit import unknown_standards
from sixport.formats import Readings, Sweep

CENTRE_HZ = 2.3e9


def turning(frequency_hz, delay_s):
    return np.exp(-2j * np.pi * (frequency_hz - CENTRE_HZ) * delay_s)


@dataclass(frozen=True)
class Junction:
    """Four meters that see a + bΓ. Each wave has echoes, as the mismatches of real parts give."""

    seed: int
    port_s: float = 0.5e-9
    """The one-way delay from the junction to the port."""
    resonance: tuple[float, float, float] | None = None
    """Its frequency, its width and its size."""
    step: tuple[float, float] | None = None
    """The frequency at which a meter's gain steps, and by how much."""
    cable_s: float = 5e-9
    """The one-way delay of the `unknown` standards."""
    cable_db_per_ns: float = 0.1
    noise: float = 1e-3

    def waves(self, frequency_hz):
        rng, f = np.random.default_rng(self.seed), frequency_hz[:, None]
        angles = 2 * np.pi * (np.arange(3) / 3 + rng.random() + rng.normal(0, 0.03, 3))
        x = np.append(np.exp(1j * angles) / rng.uniform(1.4, 2, 3), 0)
        a, b = np.ones((len(f), 4), complex), x * turning(f, rng.uniform(-1, 1, 4) * 1e-10)
        for wave in a, b, a, b:
            wave += 0.02 * np.exp(2j * np.pi * rng.random(4)) * turning(f, rng.uniform(0, 2e-9, 4))
        if self.resonance:
            at, width, size = self.resonance
            wave, meter = (a, b)[rng.integers(2)], rng.integers(4)
            peak = size * np.exp(2j * np.pi * rng.random())
            wave[:, meter] += peak / (1 + 2j * (frequency_hz - at) / width)
        gains = rng.uniform(0.5, 2, 4) * np.ones(a.shape)
        if self.step:
            gains[frequency_hz > self.step[0], rng.integers(4)] *= 1 + self.step[1]
        return gains, a, b * turning(f, 2 * self.port_s)

    def cable(self, name, frequency_hz):
        loss_db = self.cable_db_per_ns * 1e9 * self.cable_s * np.sqrt(frequency_hz / 1e9)
        there_and_back = 10 ** (-loss_db / 10) * np.exp(-4j * np.pi * frequency_hz * self.cable_s)
        return there_and_back * (1 if "open" in name else -1)

    def read(self, connections, frequency_hz, seed=0):
        """Readings of each named Γ, from a source whose level wanders by 2 %."""
        (gains, a, b), rng = self.waves(frequency_hz), np.random.default_rng([self.seed, seed])
        sweeps = []
        for name, gamma in connections.items():
            watts = 1e-4 * gains * np.abs(a + b * gamma[:, None]) ** 2
            watts *= rng.normal(1, 0.02, (len(watts), 1)) * rng.normal(1, self.noise, watts.shape)
            sweeps.append(Sweep(name, "reflection", frequency_hz, watts))
        return Readings(tuple(sweeps))

    def standards(self, kit, frequency_hz):
        values = {
            name: self.cable(name, frequency_hz)
            if name in unknown_standards(kit)
            else kit.s(name, frequency_hz)[:, 0, 0]
            for name, standard in kit.standards.items()
            if standard.ports == 1
        }
        return self.read(values, frequency_hz)

    def device(self, frequency_hz):
        """The readings of a device that wanders over the whole chart, and its Γ."""
        share = (frequency_hz - frequency_hz[0]) / np.ptp(frequency_hz)
        gamma = 0.9 * np.abs(np.sin(7 * share)) * np.exp(-25j * share)
        return self.read({"dut": gamma}, frequency_hz, seed=1), gamma


def seeded(seed, frequency_hz):
    """A third have a resonance, a fifth a step, and a quarter 2 m of cable before the port."""
    rng, step_hz = np.random.default_rng([seed, 2]), np.diff(frequency_hz).mean()
    where = rng.uniform(frequency_hz[0], frequency_hz[-1], 2)
    resonance = where[0], step_hz * 10 ** rng.uniform(-0.3, 1.3), 10 ** rng.uniform(-2.3, -0.7)
    return Junction(
        seed,
        port_s=10e-9 if seed % 4 == 1 else rng.uniform(0, 1e-9),
        resonance=resonance if seed % 3 == 0 else None,
        step=(where[1], 10 ** rng.uniform(-2.5, -1.3)) if seed % 5 == 2 else None,
        cable_s=rng.uniform(3e-9, 10e-9),
    )
