"""The noise of a calibration with a cable, and the errors that smoothing does not shrink."""

from dataclasses import replace

import numpy as np

from ...formats.arrays import Index, Real
from ...formats.notices import Notice
from ..noise import LEAST, Noise, Scatter, estimate
from ..numerics.least_squares import batches, pseudo_inverse
from ..numerics.statistics import without_outliers
from ..numerics.uncertain import Uncertain, compressed
from ..reflectometer.equation import Constants
from ..reflectometer.fit import Fit
from ..reflectometer.weighing import WORTH_WIDENING, Standards, above_noise, first_noise, own_source
from .evidence import compared, freedom_of_given

_SAMPLE = 200
_SIGNIFICANT = 4
"""Standard deviations, by which neighbouring residuals must be alike to count as smooth."""
_COVER = 2.5
"""Times the smooth misfit. Most of a detector's error goes into the constants, and never shows."""
_RING = np.exp(2j * np.pi * (np.arange(5) + 0.25) / 5)
"""One turn of the cable, as the fewest positions of a sliding short that would do its work."""


def noise_of(
    standards: Standards, rows: Index, vector: Real, coefficients: int, known: Noise | None
) -> tuple[Noise, list[Notice]]:
    """The meters' noise and their smooth error, from the residuals of the constants `vector`."""
    plain = replace(standards, noise=replace(standards.noise, smooth=0))
    fit = compared(plain.readings(rows), vector)
    # The spline has taken up some of the residuals' freedom.
    left = 1 - coefficients * vector.shape[1] / (len(rows) * freedom_of_given(fit))
    sound = np.flatnonzero(without_outliers(fit.cost + 1e-30))
    alike, smooth = _smooth_part(fit, sound, left)
    few = sound[:: len(sound) // _SAMPLE + 1]
    read, scale = standards.averages[rows[few]], np.sqrt((1 - alike) / max(left, 0.1))

    def scatter(noise: Noise) -> Scatter:
        own = compared(replace(plain, noise=noise).readings(rows[few]), vector[few])
        parts = read.powers, own.standards.sigma, read.slopes, read.counts
        flat = (np.broadcast_to(p, read.powers.shape).reshape(len(few), -1) for p in parts)
        return Scatter(scale * own.residual, own.projector(constants_given=True), *flat)

    found, notices = estimate(scatter, first_noise(read)[0], first_noise(read)[1]), []
    if known:
        factor = found.share_of(read) / max(known.share_of(read), LEAST)
        found = known.scaled(factor) if factor > WORTH_WIDENING else known
        notices = [above_noise(factor)] * (factor > WORTH_WIDENING)
    return replace(found, smooth=_COVER * smooth), notices


def _smooth_part(fit: Fit, rows: Index, left: float) -> tuple[float, float]:
    """The share of the residuals' variance that neighbours have in common, and its relative size.

    A spline leaves neighbouring residuals of pure noise a little opposed, by the share it took.
    """
    residual, readings = fit.residual[rows], fit.standards[rows]
    products = (residual[1:] * residual[:-1]).sum(axis=1)
    alike = products.sum() / max((residual**2).sum(), 1e-300) + (1 - left) / 2
    if alike * np.sqrt(len(products) * freedom_of_given(fit)) < _SIGNIFICANT:
        return 0, 0
    alike = min(alike, 0.99)
    relative = residual * (readings.sigma / readings.spread).reshape(residual.shape)
    spare = readings.powers.shape[1] * (readings.powers.shape[2] - 3)
    return alike, float(np.sqrt(alike * (relative**2).sum(axis=1).mean() / spare))


def shared_errors(standards: Standards, rows: Index, vector: Real, size: float) -> Uncertain:
    """The constants' errors from the known standards, their connections and the detectors.

    They are those of one frequency with a sliding short of the cable's |Γ|, which is `size`.
    """
    kinds = [kind for kind in standards.kinds if kind != "noise"]
    kept = tuple(s for s in standards.values(rows[:1]).sources if s.kind == "standards")
    if not (kept or kinds):
        return Uncertain.exact(vector)
    parts = []
    for batch in batches(len(rows)):
        ring = np.tile(size * _RING, (len(rows[batch]), 1))
        slid, own = _with_ring(standards, rows[batch], vector[batch], ring), np.arange(len(ring))
        fit = Fit(slid.readings(own), np.hstack([vector[batch], ring.view(float)]))
        moved = slid.moved(fit, own)
        errors = pseudo_inverse(fit.jacobian())[:, : vector.shape[1]] @ moved.errors
        found = Uncertain(vector[batch], errors, moved.sources)
        first, _, *others = compressed(found, kept, ["noise", *kinds])
        parts.append(np.concatenate([first, *others], axis=-1).astype(np.float32))
    sources = (*kept, *(own_source(kind, vector.shape[1]) for kind in kinds))
    return Uncertain(vector, np.concatenate(parts), sources)


def _with_ring(standards: Standards, rows: Index, vector: Real, ring: Real) -> Standards:
    """As if the positions of `ring` (F, n) had been read, in place of the unknown standards."""
    read, known = standards.averages[rows], len(standards.known)
    slid = read.only([*range(known), *[known] * ring.shape[1]])
    powers = Constants.from_vector(vector).powers(ring)
    powers *= (read.level(read.powers[:, known:]).mean(1) / read.level(powers).mean(1))[
        :, None, None
    ]
    powers = np.concatenate([read.powers[:, :known], powers], axis=1)
    # A detector errs by the share that it does in the known standards, at the median.
    slopes, errors = (
        np.median(each[:, :known] / np.abs(read.powers[:, :known]).clip(1e-300), 1)[:, None]
        * powers
        for each in (read.slopes, read.law_errors)
    )
    slid = replace(slid, powers=powers, slopes=slopes, law_errors=errors)
    return replace(standards, gamma=standards.gamma[rows], averages=slid)
