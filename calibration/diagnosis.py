"""Which standard was wrong, when the readings do not fit the kit."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ..formats.arrays import Mask
from ..formats.errors import InputError
from .reflectometer import Standards, fit_standards, polish

GROSS_MISFIT = 0.1


class MisfitError(InputError):
    """The readings cannot have come from the kit's standards."""


def is_widespread(gross: Mask) -> bool:
    """A wrong standard spoils much of the sweep. A glitch spoils a point or two."""
    return bool(gross.mean() > 0.1)


def likely_cause(names: Sequence[str], standards: Standards) -> str:
    """Tries the usual mistakes on some frequencies, and says which would explain the readings."""
    shares = standards.powers / standards.powers.sum(axis=-1, keepdims=True)
    for a, b in combinations(range(len(names)), 2):
        if np.median(np.abs(shares[:, a] - shares[:, b]).max(axis=1)) < 0.01:
            return f"{names[a]} and {names[b]} read alike: one of them was connected twice"
    before = _misfit(standards)
    known = range(standards.gamma.shape[1])
    swaps = {(a, b): _misfit(_swapped(standards, a, b)) for a, b in combinations(known, 2)}
    if (least := min(swaps.values())) < before / 5:
        # Evenly spaced shorts fit as well turned or mirrored, so several swaps may explain it.
        pairs = [
            f"{names[a]} and {names[b]}" for (a, b), m in swaps.items() if m < 3 * least + 1e-3
        ]
        return f"{', or '.join(pairs)}, were probably swapped"
    alone = {n: _misfit_without(standards, n) for n in known if standards.freedom > 2}
    if alone and (least := min(alone.values())) < before / 5:
        suspects = [names[n] for n, misfit in alone.items() if misfit < 3 * least + 1e-3]
        return f"{' or '.join(suspects)} is probably not what the kit says"
    return (
        f"no single mistake explains it, so several of {', '.join(names)} may be wrong, or the "
        "kit, or a meter"
    )


def _misfit(standards: Standards) -> float:
    return float(np.median(fit_standards(standards).misfit))


def _swapped(standards: Standards, a: int, b: int) -> Standards:
    gamma = standards.gamma.copy()
    gamma[:, [a, b]] = gamma[:, [b, a]]
    return replace(standards, gamma=gamma)


def _misfit_without(standards: Standards, suspect: int) -> float:
    """The least misfit when one standard's Γ is left free, from a spread of guesses for it."""
    order = [n for n in range(standards.powers.shape[1]) if n != suspect] + [suspect]
    others = np.delete(standards.gamma, suspect, axis=1)
    freed = Standards(others, standards.powers[:, order], standards.sigma[:, order])
    misfits = []
    for guess in [0, *np.exp(2j * np.pi * np.arange(6) / 6 + 0.3j)]:
        gamma = standards.gamma.copy()
        gamma[:, suspect] = guess
        start = fit_standards(replace(standards, gamma=gamma)).vector
        free = np.broadcast_to([np.real(guess), np.imag(guess)], (len(start), 2))
        misfits.append(polish(freed, np.hstack([start, free])).misfit)
    return float(np.median(np.min(misfits, axis=0)))
