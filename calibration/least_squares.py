"""Damped least squares for many small problems at once, one for each frequency."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from ..formats.arrays import Index, Real

Residuals: TypeAlias = Callable[[Real, Index], tuple[Real, Real]]
"""Given parameters (f, p) for the problems listed: data − model (f, m), ∂model/∂p (f, m, p)."""

_BATCH = 2048


def batches(count: int) -> Iterator[slice]:
    """Slices small enough to stay in the processor's cache, and to bound the memory in use."""
    for first in range(0, count, _BATCH):
        yield slice(first, min(first + _BATCH, count))


def solve_normal(normal: Real, right: Real, damping: Real | float = 1e-14) -> Real:
    """Solve JᵀJ x = right (f, p, n). The least damping keeps a singular problem finite."""
    damped = normal.copy()
    diagonal = np.einsum("fii->fi", damped)
    diagonal += diagonal * np.reshape(damping, (-1, 1)) + 1e-200
    if damped.shape[1] == 2:  # The commonest size, and the one where LAPACK's overhead is worst.
        (a, b), (c, d) = damped.transpose(1, 2, 0)[..., None]
        first, second = right[:, 0], right[:, 1]
        with np.errstate(all="ignore"):
            solved = np.stack([d * first - b * second, a * second - c * first], axis=1)
            return solved / (a * d - b * c)[:, None]
    try:
        return np.linalg.solve(damped, right)
    except np.linalg.LinAlgError:  # Rounding swallowed the damping in one of them.
        return np.linalg.pinv(np.nan_to_num(damped, posinf=0, neginf=0), hermitian=True) @ right


def pseudo_inverse(jacobian: Real) -> Real:
    """(JᴴJ)⁻¹ Jᴴ: how the parameters answer to each datum."""
    transposed = jacobian.mT.conj()
    return solve_normal(transposed @ jacobian, transposed)


def inverse_root(normal: Real) -> Real:
    """Lower-triangular R with R Rᵀ = normal⁻¹: the errors of a fit's parameters.

    Elimination across all frequencies at once is several times quicker than LAPACK's inverse
    and Cholesky one matrix at a time, and a singular matrix gives large values, not an error.
    """
    work = normal.transpose(1, 2, 0).copy()
    size = len(work)
    root, least = np.zeros_like(work), 1e-13 * np.einsum("iif->if", work) + 1e-200
    root[range(size), range(size)] = 1
    for n in reversed(range(size)):
        pivot = np.maximum(work[n, n], least[n])
        share = work[n, :n] / pivot
        work[:n, :n] -= work[:n, n, None] * share
        root[n:, :n] -= root[n:, n, None] * share
        root[n:, n] /= np.sqrt(pivot)
    return root.transpose(2, 0, 1)


def minimise(residuals: Residuals, start: Real, iterations: int = 40) -> Real:
    """Levenberg–Marquardt from `start` (F, p). Each problem drops out as it converges."""
    best = start.copy()
    rows = np.arange(len(best))
    damping = np.full(len(best), 1e-14)
    cost, normal, gradient = _evaluate(residuals, best, rows)
    for _ in range(iterations):
        step = solve_normal(normal, gradient[..., None], damping)[..., 0]
        gain = np.einsum("fp,fp->f", step, gradient)
        # The gain is the step's squared length in standard deviations, times the variance.
        done = (gain <= 1e-3 * cost) & (damping < 1e-3) | (np.abs(step).max(axis=1) < 1e-13)
        best[rows[done]] += step[done]
        going = ~done & np.isfinite(gain) & (damping < 1e9)
        if not going.any():
            break
        rows, step, damping = rows[going], step[going], damping[going]
        cost, normal, gradient = cost[going], normal[going], gradient[going]
        trial = _evaluate(residuals, best[rows] + step, rows)
        better = trial[0] <= cost
        best[rows[better]] += step[better]
        for kept, tried in zip((cost, normal, gradient), trial, strict=True):
            kept[better] = tried[better]
        damping = np.where(better, np.maximum(damping / 30, 1e-14), np.maximum(damping * 10, 1e-4))
    return best


def _evaluate(residuals: Residuals, parameters: Real, rows: Index) -> tuple[Real, Real, Real]:
    # A trial step may overflow. Its cost is then no number, and the step is turned down.
    with np.errstate(all="ignore"):
        residual, jacobian = residuals(parameters, rows)
        gradient = (residual[:, None, :] @ jacobian)[:, 0]
        return np.einsum("fm,fm->f", residual, residual), jacobian.mT @ jacobian, gradient
