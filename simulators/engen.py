"""How good a junction is: its q-points, Engen's criterion, and the error to expect."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..formats.arrays import Complex, Mask, Real

_ALIKE = 0.01
"""Below this ratio of singular values, four meters tell no more than three."""


@dataclass(frozen=True, eq=False)
class Response:
    """The wave at meter i is (a_i + b_i Γ) / (1 − port_match Γ). The last is the reference.

    `a` and `b` have shape (F, M). Unlike K and x, they stay finite for any junction.
    """

    a: Complex
    b: Complex
    port_match: Complex

    @classmethod
    def of_junction(cls, s: Complex) -> Self:
        """From S-parameters whose ports are the source, the device, then the meters."""
        direct, match = s[:, 2:, 0], s[:, 1, 1]
        return cls(direct, s[:, 2:, 1] * s[:, 1:2, 0] - direct * match[:, None], match)

    @classmethod
    def of_q_points(cls, q_points: Complex, w: Complex | complex = 0) -> Self:
        """A junction with these q-points (F, 3) and meters of equal mean power."""
        q = np.atleast_2d(q_points)
        scale, ones = 1 / np.sqrt(np.abs(q) ** 2 + 0.5), np.ones((len(q), 1))
        a, b = np.c_[-q * scale, ones], np.c_[scale, ones[:, 0] * w]
        return cls(a + 0j, b + 0j, np.zeros(len(q)))

    @property
    def q_points(self) -> Complex:
        """Shape (F, M − 1); NaN for a meter that does not see the device."""
        return _ratio(-self.a[:, :-1], self.b[:, :-1])

    @property
    def w(self) -> Complex:
        return _ratio(self.b[:, -1], self.a[:, -1])

    def waves(self, gamma: Complex) -> Complex:
        """Shape (F, N, M) for Γ of shape (N,) or (F, N)."""
        g = np.atleast_2d(gamma)[..., None]
        return (self.a[:, None] + self.b[:, None] * g) / (1 - self.port_match[:, None, None] * g)

    def powers(self, gamma: Complex) -> Real:
        """Each meter's share of the source's power, (F, N, M)."""
        return np.abs(self.waves(gamma)) ** 2

    @property
    def ambiguous(self) -> Mask:
        """Where Γ and its mirror image read the same: q-points on a line, or a dead meter."""
        cross = self.a.conj() * self.b
        rows = np.stack(
            [abs(self.a) ** 2, 2 * np.real(cross), 2 * np.imag(cross), abs(self.b) ** 2], -1
        )
        sizes = np.linalg.norm(rows, axis=-1, keepdims=True)
        values = np.linalg.svd(rows / np.maximum(sizes, 1e-20), compute_uv=False)
        return values[:, -1] <= _ALIKE * values[:, 0]

    def expected_error(self, gamma: Complex, noise: float, floor: float = 1e-7) -> Real:
        """The least RMS error of Γ, (F, N), that one reading allows: the Cramér–Rao bound.

        `noise` is relative and `floor` a share of the source's power. The source's level is
        unknown, and the calibration is taken as perfect.
        """
        g = np.atleast_2d(gamma)[..., None]
        waves = self.waves(gamma)
        powers = np.abs(waves) ** 2
        deviation = np.maximum(np.hypot(noise * powers, floor), 1e-30)
        # The denominator's own slope is common to all meters, so the unknown level absorbs it.
        slope = 2 * waves.conj() * self.b[:, None] / (1 - self.port_match[:, None, None] * g)
        slope, level = slope / deviation, powers / deviation
        level /= np.maximum(np.linalg.norm(level, axis=-1, keepdims=True), 1e-100)
        slope -= level * (level * slope).sum(-1, keepdims=True)
        xx, yy = (slope.real**2).sum(-1), (slope.imag**2).sum(-1)
        determinant = xx * yy - (slope.real * slope.imag).sum(-1) ** 2
        blind = determinant <= 1e-14 * (xx + yy) ** 2
        return np.where(blind, np.inf, np.sqrt((xx + yy) / np.where(blind, 1, determinant)))

    def rms_error(self, noise: float, floor: float = 1e-7) -> Real:
        """The expected error over all passive devices, (F,); infinite where Γ is ambiguous."""
        error = np.sqrt(np.mean(self.expected_error(disc(), noise, floor) ** 2, axis=-1))
        return np.where(self.ambiguous, np.inf, error)

    def error_map(self, noise: float, pixels: int = 121) -> Real:
        """The expected error at the first frequency, indexed [Im Γ, Re Γ] over ±1. NaN outside."""
        axis = (np.arange(pixels) + 0.5) * 2 / pixels - 1
        gamma = axis + 1j * axis[:, None]
        error = self.expected_error(gamma.ravel(), noise)[0].reshape(gamma.shape)
        return np.where(np.abs(gamma) <= 1, error, np.nan)


def _ratio(top: Complex, bottom: Complex) -> Complex:
    return np.divide(top, bottom, out=np.full_like(top, np.nan * 1j), where=np.abs(bottom) > 1e-12)


def disc(count: int = 96) -> Complex:
    """Points spread evenly over the unit disc, as a sunflower's seeds are."""
    index = np.arange(count) + 0.5
    return np.sqrt(index / count) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * index)


def polar(q: complex) -> str:
    if not np.isfinite(q):
        return "none"
    return f"{abs(q):.2f} ∠ {round(float(np.angle(q, deg=True)))}°".replace("-", "−")


def with_noise(powers: Real, noise: float, rng: np.random.Generator) -> Real:
    return powers * (1 + noise * rng.standard_normal(powers.shape))


@dataclass(frozen=True, eq=False)
class Rating:
    """Engen's criterion as three marks from 0 to 1, each of shape (F,)."""

    angles: Real
    """1 for q-points 120° apart; 0 where a gap is 120° off, or Γ is ambiguous."""
    magnitudes: Real
    """1 for |q| of 0.5 to 0.9 or 1.1 to 1.5; 0.6 at 1; falling in proportion outside."""
    reference: Real
    """1 − |w|."""

    @property
    def score(self) -> Real:
        """The lowest mark."""
        return np.minimum.reduce([self.angles, self.magnitudes, self.reference])

    def words(self, index: int = 0) -> str:
        score = round(float(self.score[index]), 2)
        if score >= 0.7:
            return f"good ({score:.2f})"
        faults = {
            "the q-points are not 120° apart round the centre": self.angles[index],
            "a q-point is too near, too far, or on the unit circle": self.magnitudes[index],
            "the reference meter sees the device": self.reference[index],
        }
        fault = min(faults, key=faults.__getitem__)
        return f"{'fair' if score >= 0.4 else 'poor'} ({score:.2f}): {fault}"


def rate(q_points: Complex, w: Complex | complex = 0) -> Rating:
    """Rate q-points (F, 3)."""
    q = np.nan_to_num(np.atleast_2d(q_points), nan=1e9)
    w = np.nan_to_num(np.broadcast_to(w, len(q)), nan=1e9)
    turns = np.sort(np.angle(q, deg=True), axis=-1)
    gaps = np.diff(turns, append=turns[:, :1] + 360, axis=-1)
    angles = np.maximum(0, 1 - np.abs(gaps - 120).max(-1) / 120)
    size = np.abs(q)
    marks = np.interp(size, [0, 0.5, 0.9, 1, 1.1], [0, 1, 1, 0.6, 1]) * 1.5 / np.maximum(size, 1.5)
    ambiguous = Response.of_q_points(q, w).ambiguous
    return Rating(np.where(ambiguous, 0, angles), marks.min(-1), np.maximum(0, 1 - np.abs(w)))
