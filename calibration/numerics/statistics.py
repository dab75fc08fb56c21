"""How large a sum of squared residuals may be before noise no longer explains it."""

from functools import cache

import numpy as np

from ...formats.arrays import Mask, Real

RARE = 3.2e-5
"""The chance of exceeding four standard deviations on one side."""
AS_GOOD = 25.0
"""In χ², five standard deviations. An answer that is worse by less is not ruled out."""
_PER_SWEEP = 0.002
"""The chance that a sweep with nothing but noise is remarked on, however long it is."""
_OUTLIER = 12
"""Times the median χ². With four degrees of freedom, noise exceeds it once in 10⁷."""


@cache
def chi_squared_limit(freedom: float, chance: float = RARE) -> float:
    """The χ² that noise alone exceeds with that chance, for so many degrees of freedom."""
    from scipy.special import chdtri  # Slow to load, and `sixport --help` does not need it.

    return float(chdtri(freedom, chance))


def chance_of(chi_squared: Real, freedom: float) -> Real:
    """The chance that noise alone leaves so large a χ². That of NaN is 0, and a fair one is 1."""
    from scipy.special import chdtrc

    chances, rare = (
        np.ones(chi_squared.shape),
        ~(chi_squared < chi_squared_limit(freedom, _PER_SWEEP)),
    )
    chances[rare] = np.nan_to_num(chdtrc(freedom, chi_squared[rare]))
    return chances


def is_beyond_chance(chances: Real) -> bool:
    """Whether a sweep's readings hold a rarer one, or more rare ones, than noise explains.

    This is Simes's test: the k-th least of n chances is held against k / n of the whole sweep's.
    """
    least = np.sort(chances, axis=None)
    return bool((least < _PER_SWEEP * np.arange(1, least.size + 1) / least.size).any())


def without_outliers(chi_squared: Real) -> Mask:
    """Which of many fits' χ² (F,) are like the rest, so that they may be pooled."""
    return np.isfinite(chi_squared) & (chi_squared <= _OUTLIER * np.median(chi_squared))
