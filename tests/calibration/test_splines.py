"""The banded spline fit and the delays, against dense algebra and closed forms."""

import numpy as np
import pytest
from scipy.interpolate import BSpline

from sixport.calibration.numerics.splines import Spline
from sixport.calibration.smoothing.curve import misses
from sixport.calibration.smoothing.delays import Delays
from sixport.formats.notices import Notice


def test_values_and_covariance_are_those_of_the_dense_normal_equations():
    rng, knots = np.random.default_rng(0), np.array([0, 0.1, 0.15, 0.4, 0.7, 0.9, 1])
    hertz, between = np.linspace(0, 1, 40), rng.random(7)
    roots, right = rng.normal(size=(40, 3, 2)), rng.normal(size=(40, 3))
    normal = roots @ roots.mT  # No frequency fixes all three values by itself.

    def design(at):
        each = BSpline.design_matrix(at, np.pad(knots, 3, "edge"), 3).toarray()
        return np.stack([np.kron(row, np.eye(3)) for row in each])

    fitted, wanted = design(hertz), design(between)
    inverse = np.linalg.inv((fitted.mT @ normal @ fitted).sum(axis=0))
    spline = Spline(knots, hertz, normal, right)
    expected = wanted @ inverse @ np.einsum("fpc,fp->c", fitted, right)
    assert spline.values(between) == pytest.approx(expected, rel=1e-8)
    assert spline.covariance(between) == pytest.approx(wanted @ inverse @ wanted.mT, rel=1e-7)


@pytest.mark.parametrize("hertz", [np.linspace(1e9, 2e9, 201), np.geomspace(1e9, 2e9, 201)])
@pytest.mark.parametrize("delay_s", [0, 20.3e-9, -1.7e-9, 70e-9])
def test_a_delay_is_found_and_taken_out(hertz, delay_s):
    value = 0.5 * np.exp(-2j * np.pi * hertz * delay_s)
    vector = np.stack([np.ones(len(hertz)), value.real, value.imag], axis=1)
    delays = Delays.found(hertz, np.array([[1], [2]]), vector, np.ones(vector.shape))
    assert delays.delays_s == pytest.approx([delay_s], abs=1e-11)
    assert np.ptp(delays.turned(-hertz, vector), axis=0).max() < 0.03


def test_noise_seldom_seems_to_miss_and_a_fault_always_does():
    rng, freedom = np.random.default_rng(0), np.full(401, 11)
    sweeps = rng.chisquare(11, (200, 401))
    assert sum(misses(sweep, freedom).any() for sweep in sweeps) <= 2
    for sweep in sweeps[:20]:
        sweep[100] += 60
        sweep[200:264] += 8
        missed = misses(sweep, freedom)
        assert missed[100] and missed[200:264].any() and not missed[:90].any()


def test_a_notice_can_lose_some_of_its_frequencies():
    hertz, none = np.arange(1, 7) * 1e9, np.zeros(6, bool)
    notice = Notice.at("left-out", "Left out {where}: why.", hertz, (hertz > 1e9) & (hertz < 6e9))
    assert notice.without(hertz, none) == notice and notice.without(hertz, ~none) is None
    assert notice.without(hertz, hertz == 3e9).text == "Left out 2 GHz, 4 GHz to 5 GHz: why."
