"""The Γ that one reading of the meters shows."""

from dataclasses import dataclass

import numpy as np

from ..formats.arrays import Complex, Index, Mask, Real
from .averages import Averages
from .circles import circles
from .error_model import ErrorModel
from .least_squares import minimise, pseudo_inverse
from .model import Comparison, Constants, as_real, nominal_sigma
from .noise import Noise
from .uncertain import Uncertain

_FLAG_AT = 4.0
"""Standard deviations. Noise alone goes beyond it at one point in 16,000."""


@dataclass(frozen=True, eq=False)
class Located:
    """The points (F, N) of N sweeps. In transmission mode a point is m, not a Γ."""

    points: Uncertain
    misfit: Real
    """By how much the circles miss each other, as a relative error of the powers."""
    flagged: Mask
    """Where that is more than noise explains."""


def fit_gamma(constants: Constants, powers: Real, sigma: Real | None = None) -> Complex:
    """The most likely Γ for readings (F, 4), from where the common chords cross."""
    sigma = nominal_sigma(powers, 1e-3) if sigma is None else sigma

    def residuals(point: Real, rows: Index) -> tuple[Real, Real]:
        gamma = point[:, :1] + 1j * point[:, 1:]
        found = Comparison(constants[rows], gamma, powers[rows, None], sigma[rows, None])
        return found.residual[:, 0], as_real(found.by_gamma()[:, 0])

    start = np.nan_to_num(circles(constants, powers).estimate, posinf=0, neginf=0)
    return minimise(residuals, np.stack([start.real, start.imag], axis=1)) @ [1, 1j]


def locate(model: ErrorModel, averages: Averages, noise: Noise, classical: bool) -> Located:
    """Each sweep's points. Their errors have the model's columns, then four for each sweep."""
    sigma = noise.sigma(averages.powers, averages.counts)
    count, sweeps, _ = sigma.shape
    points = np.empty((count, sweeps), complex)
    errors = np.zeros((count, sweeps, model.sources + 4 * sweeps), complex)
    misfit, score = np.empty((2, count, sweeps))
    for n in range(sweeps):
        point, misfit[:, n], score[:, n] = _one(
            model, averages.powers[:, n], sigma[:, n], classical
        )
        points[:, n] = point.value
        own = model.sources + 4 * n
        errors[:, n, own : own + 4] = point.errors[:, :4]
        errors[:, n, : point.sources - 4] = point.errors[:, 4:]
    flagged = ~(score < _FLAG_AT)
    # Whatever spoilt a flagged reading has moved its point by about as much.
    errors[flagged] *= score[flagged][:, None]
    return Located(Uncertain(points, errors), misfit, flagged)


def _one(
    model: ErrorModel, powers: Real, sigma: Real, classical: bool
) -> tuple[Uncertain, Real, Real]:
    """One sweep's points, with the four meters' columns first; its misfit; that in deviations."""
    gamma = fit_gamma(model.constants, powers, sigma)
    found = Comparison(model.constants, gamma[:, None], powers[:, None], sigma[:, None])
    residual, jacobian = found.residual[:, 0], as_real(found.by_gamma()[:, 0])
    inverse = pseudo_inverse(jacobian)
    moved = -found.by_constants()[:, 0] @ model.errors
    sources = np.concatenate([np.broadcast_to(np.eye(4), (len(gamma), 4, 4)), moved], axis=-1)
    # Four readings less the level and Γ leave one direction in which the circles can miss.
    spare = found.projector[:, 0] - jacobian @ inverse
    spare = spare[np.arange(len(gamma)), np.einsum("fii->fi", spare).argmax(axis=1)]
    miss = np.einsum("fm,fms->fs", spare, sources)
    spread = np.linalg.norm(miss, axis=1, keepdims=True)
    miss, score = miss / spread, np.einsum("fm,fm->f", spare, residual) / spread[:, 0]
    misfit = np.linalg.norm(residual * sigma / nominal_sigma(powers), axis=1)
    if classical:
        return _radical_centre(model, powers, sigma), misfit, np.abs(score)
    errors = [1, 1j] @ (inverse @ sources)
    # The miss also tells of the calibration's own errors, and so corrects their share in Γ.
    shared = np.einsum("fs,fs->f", errors, miss)
    point = Uncertain(gamma - shared * score, errors - shared[:, None] * miss)
    return point, misfit, np.abs(score)


def _radical_centre(model: ErrorModel, powers: Real, sigma: Real) -> Uncertain:
    constants, step = model.constants, 1e-7
    centre, size = circles(constants, powers).radical_centre, nominal_sigma(powers)
    by_powers = [circles(constants, powers + step * size * one).radical_centre for one in np.eye(4)]
    by_constants = [
        circles(Constants.from_vector(constants.vector + step * one), powers).radical_centre
        for one in np.eye(11)
    ]
    slopes = (np.stack(by_powers + by_constants, axis=1) - centre[:, None]) / step
    inherited = np.einsum("fp,fps->fs", slopes[:, 4:], model.errors)
    return Uncertain(centre, np.hstack([slopes[:, :4] * sigma / size, inherited]))
