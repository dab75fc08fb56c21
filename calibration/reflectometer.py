"""The reflectometer's constants by maximum likelihood, with their errors and misfit."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ..formats.arrays import Complex, Index, Real
from .closed_form import both_roots, closed_form
from .least_squares import inverse_root, minimise, pseudo_inverse
from .model import Comparison, Constants, as_real, nominal_sigma
from .sliding import sliding_start
from .uncertain import square_root


@dataclass(frozen=True, eq=False)
class Standards:
    """The readings of N one-ports. The first are known; any others are a sliding short's."""

    gamma: Complex
    """(F, known)."""
    powers: Real
    """(F, N, M)."""
    sigma: Real
    """The noise of `powers`. Only its proportions bear on the constants."""

    def __getitem__(self, rows: Any) -> "Standards":
        return Standards(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def unknown(self) -> int:
        return self.powers.shape[1] - self.gamma.shape[1]

    @property
    def freedom(self) -> int:
        """Equations less unknowns."""
        _, count, meters = self.powers.shape
        return count * (meters - 1) - (3 * meters - 1) - 2 * self.unknown


class Fit:
    """Standards against a vector of the constants, then Re and Im of each unknown Γ."""

    def __init__(self, standards: Standards, vector: Real) -> None:
        self.standards, self.vector = standards, vector
        self._count = vector.shape[1] - 2 * standards.unknown
        self.constants = Constants.from_vector(vector[:, : self._count])
        self.unknown: Complex = vector[:, self._count :: 2] + 1j * vector[:, self._count + 1 :: 2]
        gamma = np.concatenate([standards.gamma, self.unknown], axis=1)
        self.comparison = Comparison(self.constants, gamma, standards.powers, standards.sigma)
        self.residual: Real = self.comparison.residual.reshape(len(vector), -1)

    def jacobian(self) -> Real:
        jacobian = self.comparison.by_constants()
        if unknown := self.standards.unknown:
            own = np.eye(jacobian.shape[1])[:, None, -unknown:, None]
            by_gamma = as_real(self.comparison.by_gamma())[..., None, :] * own
            jacobian = np.concatenate([jacobian, by_gamma.reshape(*jacobian.shape[:3], -1)], -1)
        return jacobian.reshape(*self.residual.shape, -1)

    @property
    def cost(self) -> Real:
        """χ²."""
        return np.nan_to_num(np.einsum("fm,fm->f", self.residual, self.residual), nan=np.inf)

    @cached_property
    def misfit(self) -> Real:
        """The RMS relative residual for each degree of freedom: about the meters' noise."""
        powers, sigma = self.standards.powers, self.standards.sigma
        relative = self.comparison.residual * sigma / nominal_sigma(powers)
        total = np.einsum("fnm,fnm->f", relative, relative)
        return np.sqrt(np.nan_to_num(total, nan=np.inf) / max(self.standards.freedom, 1))

    def projector(self) -> Real:
        """Takes the readings' noise to the residual: (F, NM, NM)."""
        jacobian, count = self.jacobian(), self.standards.powers.shape[1]
        blocks = np.einsum("fnij,nk->fnikj", self.comparison.projector, np.eye(count))
        size = jacobian.shape[1]
        return blocks.reshape(-1, size, size) - jacobian @ pseudo_inverse(jacobian)

    def errors(self, tolerances: Complex) -> tuple[Real, Real]:
        """The constants' errors, and the χ² that the tolerances (F, known, sources) explain.

        The errors have a column for each source of the tolerances, then one for each constant,
        which together stand for the meters' noise.
        """
        jacobian, count = self.jacobian(), self._count
        root = inverse_root(jacobian.mT @ jacobian)
        if not tolerances.size:
            return root[:, :count, :count], np.zeros(len(root))
        known = tolerances.shape[1]
        slope = self.comparison.by_gamma()[:, :known, :, None]
        moved = np.zeros((*self.standards.powers.shape, tolerances.shape[-1]))
        # A kit value that is too high looks like a standard that is too low.
        moved[:, :known] = -np.real(slope * tolerances[:, :, None])
        moved = moved.reshape(*self.residual.shape, -1)
        shift = root @ (root.mT @ (jacobian.mT @ moved))
        explained = ((moved - jacobian @ shift) ** 2).sum(axis=(1, 2))
        return np.concatenate([shift[:, :count], root[:, :count, :count]], axis=-1), explained


def fit_constants(gamma: Complex, powers: Real) -> Constants:
    """The most likely constants for known Γ (F, N) and readings (F, N, M) of relative noise."""
    return fit_standards(Standards(gamma, powers, nominal_sigma(powers, 1e-3))).constants


def fit_standards(standards: Standards) -> Fit:
    """The maximum-likelihood fit, from the closed form."""
    if standards.unknown:
        return polish(standards, sliding_start(standards.gamma, standards.powers))
    best, other = both_roots(standards.gamma, standards.powers)
    fit = polish(standards, best.vector)
    # Noise can make the wrong root look the better one, until both are polished.
    doubtful = np.flatnonzero(fit.misfit > 3 * np.median(fit.misfit))
    if not doubtful.size:
        return fit
    second = polish(standards[doubtful], other.vector[doubtful])
    wins = second.cost < fit.cost[doubtful]
    fit.vector[doubtful[wins]] = second.vector[wins]
    return Fit(standards, fit.vector)


def polish(standards: Standards, start: Real) -> Fit:
    def residuals(vector: Real, rows: Index) -> tuple[Real, Real]:
        fit = Fit(standards[rows], vector)
        return fit.residual, fit.jacobian()

    return Fit(standards, minimise(residuals, start))


def classical_errors(standards: Standards, tolerances: Complex) -> Real:
    """Like `Fit.errors`, for the closed form, by moving each of its inputs in turn."""
    gamma, powers, sigma = standards.gamma, standards.powers, standards.sigma
    centre, step = closed_form(gamma, powers).vector, 1e-6

    def slope(by_gamma: Complex | float, by_powers: Real | float) -> Real:
        moved = closed_form(gamma + step * by_gamma, powers + step * by_powers)
        return (moved.vector - centre) / step

    size = nominal_sigma(powers)
    noise = [
        slope(0, size * one) * (one * sigma / size).sum(axis=(1, 2))[:, None]
        for one in np.eye(powers[0].size).reshape(-1, *powers.shape[1:])
    ]
    kit = [slope(column, 0)[..., None] for column in np.moveaxis(tolerances, -1, 0)]
    return np.concatenate([*kit, square_root(np.stack(noise, axis=-1))], axis=-1)
