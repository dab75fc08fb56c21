import numpy as np
import pytest
import skrf

from sixport.measurement.analysis import traces
from sixport.measurement.analysis.searches import bandwidth
from sixport.measurement.analysis.traces import Trace, curve

F = np.linspace(1e9, 3e9, 401)


def test_quantities_agree_with_scikit_rf():
    s = 0.7 * np.exp(-2j * np.pi * F * 1.3e-9) + 0.2
    network = skrf.Network(frequency=skrf.Frequency.from_f(F, unit="Hz"), s=s, z0=75)
    expected = {
        "db": network.s_db,
        "vswr": network.s_vswr,
        "phase_deg": network.s_deg,
        "resistance_ohm": network.z_re,
        "reactance_ohm": network.z_im,
        "group_delay_ns": 1e9 * network.group_delay.real,
    }
    for quantity, values in expected.items():
        found = curve(Trace(F, s, reference_ohm=75), quantity).value
        np.testing.assert_allclose(found, values[:, 0, 0], rtol=1e-7, atol=1e-7, err_msg=quantity)


def test_the_edges_of_the_chart():
    s = np.array([0, 1, -1, 1.5, np.nan], complex)
    np.testing.assert_array_equal(traces.vswr(s), [1, np.inf, np.inf, np.inf, np.nan])
    np.testing.assert_array_equal(traces.impedance(s)[:4], [50, np.inf, 0, -250])
    assert traces.db(s)[0] == -np.inf


def test_a_gap_spoils_only_its_neighbours_group_delay():
    s = np.exp(-2j * np.pi * F * 2e-9)
    s[100] = np.nan
    delay = traces.group_delay_s(F, s)
    assert np.flatnonzero(np.isnan(delay)).tolist() == [99, 100, 101]
    np.testing.assert_allclose(delay[np.isfinite(delay)], 2e-9)
    assert np.isnan(traces.group_delay_s(F[:1], s[:1])).all()


@pytest.mark.parametrize(
    "quantity",
    ["magnitude", "db", "vswr", "phase_deg", "resistance_ohm", "reactance_ohm", "group_delay_ns"],
)
def test_an_interval_holds_the_truth_95_times_in_100(quantity):
    hertz, rng = np.linspace(1e9, 3e9, 8000), np.random.default_rng(1)
    truth, covariance = np.full(len(hertz), 0.3 + 0.5j), 1e-5 * np.array([[4, 1.5], [1.5, 1]])
    s = truth + rng.multivariate_normal([0, 0], covariance, len(hertz)) @ [1, 1j]
    found = curve(Trace(hertz, s, np.tile(covariance, (len(hertz), 1, 1))), quantity)
    true = curve(Trace(hertz, truth), quantity).value
    assert np.mean((found.low <= true) & (true <= found.high)) == pytest.approx(0.95, abs=0.01)


@pytest.mark.parametrize("reflection", [False, True])
def test_the_bandwidth_of_a_resonator_gives_its_q(reflection):
    passed = 0.9 / (1 + 20j * (F / 2e9 - 2e9 / F))
    trace = Trace(F, 1 - passed if reflection else passed, reflection=reflection)
    band = bandwidth(trace)
    assert band.peak_hz == 2e9 == F[(traces.minimum if reflection else traces.maximum)(trace)]
    assert (band.width_hz, band.q) == pytest.approx((100e6, 20), rel=2e-3)


def test_an_edge_that_was_not_seen_is_not_invented():
    s = 1 / (1 + (F / 2e9) ** 8 * 1j)
    band = bandwidth(Trace(F, s, reflection=False))
    assert band.low_hz is None and band.width_hz is None
    assert band.high_hz == pytest.approx(2e9, rel=1e-4)
    s[150] = np.nan
    assert bandwidth(Trace(F, s, reflection=False)).high_hz is None


def test_a_difference_takes_the_short_way_round():
    trace = Trace(F[:2], np.array([1, 0.5]) * np.exp(1j * np.radians([170, -170])))
    assert traces.difference(trace, 1, 0) == pytest.approx((5e6, -6.0206, 20))
