"""Calibration across frequency, with five known standards."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import DATA, changed, codes, read, rms, run_steps, sixport
from junctions import Junction, seeded, turning

from sixport.calibration import Calibration, Kit, calibrate, refresh
from sixport.formats import InputError, Readings, read_touchstone
from sixport.formats.sweep import MeterNoise
from sixport.measurement import calibration_steps, measure, measurement_steps
from sixport.simulators import PRESETS, Hardware, Simulator

KIT = Kit.default()
NARROW, WIDE = np.linspace(1.8e9, 2.8e9, 201), np.linspace(1.2e9, 3.8e9, 201)
CLEAN = Hardware(imperfection=0.02, noise=1e-3)


def outcome(junction, sweep=NARROW, smooth=True, at=None, readings=None):
    calibration = calibrate(KIT, readings or junction.standards(KIT, sweep), smooth=smooth)
    readings, truth = junction.device(sweep if at is None else at)
    result = measure(calibration, readings)
    return calibration, np.abs(result.s[:, 0, 0] - truth), result.uncertainty[:, 0, 0]


def test_the_wide_set_keeps_every_point_as_well_as_perfect_constants_would(tmp_path):
    folder, output = DATA / "wide", tmp_path / "c.sixcal"
    files = "--kit", folder / "kit.toml", "--readings", folder / "standards.csv"
    done = sixport("calibrate", *files, "--smooth", "--output", output)
    assert "401 of 401 usable" in done.out and "24 bridged" in done.out and not done.err
    result = measure(Calibration.load(output), Readings.load(folder / "antenna.csv"))
    error = result.s - read_touchstone(folder / "antenna-true.s1p").s
    assert rms(error).item() < 1.12 * 1.34e-3 and not result.warnings
    assert rms(error / result.uncertainty).item() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("name", "device", "gain"),
    [
        ("noisy", "isolator-flip", 0.6),
        ("sliding", "antenna", 0.85),
        ("five-port", "antenna", 0.9),
        ("sampled-line", "antenna", 0.95),
        ("fed", "isolator", 0.4),
        ("dual-six-port", "isolator", 0.6),
        ("dual-five-port", "isolator", 0.6),
        ("switchless", "isolator", 0.5),
        ("dual-trl", "isolator", 1),
    ],
)
def test_every_architecture_gains_and_stays_honest(name, device, gain):
    folder, errors = DATA / name, []
    truth = read_touchstone(next(folder.glob(f"{device.split('-')[0]}-true.*"))).s
    kit, readings = Kit.load(folder / "kit.toml"), Readings.load(folder / "standards.csv")
    for smooth in False, True:
        calibration = calibrate(kit, readings, architecture={"fed": name}.get(name), smooth=smooth)
        result = measure(calibration, Readings.load(folder / f"{device}.csv"))
        errors.append(rms(result.s - truth))
    assert errors[1][-1, 0] < gain * errors[0][-1, 0] and (errors[1] < 1.02 * errors[0]).all()
    assert rms(((result.s - truth) / result.uncertainty).ravel()) == pytest.approx(1, abs=0.15)


def test_seeded_junctions_are_never_worse_and_their_uncertainty_is_honest():
    scores = []
    for seed in range(15):
        junction = seeded(seed, NARROW)
        calibration, error, u = outcome(junction)
        assert rms(error) < rms(outcome(junction, smooth=False)[1])
        assert calibration.warnings == () or junction.resonance or junction.step
        scores.append(error / u)
    assert np.max(scores) < 5 and rms(np.ravel(scores)) == pytest.approx(1, abs=0.1)


def test_two_metres_of_cable_do_no_harm():
    near, far = (outcome(Junction(1, port_s=delay))[0] for delay in (0, 10e-9))
    assert far.smoothing.pooled == near.smoothing.pooled > 10 and not far.warnings


@pytest.mark.parametrize("fault", [{"resonance": (2.3e9, 5e6, 0.1)}, {"step": (2.302e9, 0.02)}])
def test_it_gives_way_at_a_resonance_or_a_step_and_says_where(fault):
    calibration, error, u = outcome(Junction(2, **fault))
    assert codes(calibration) & {"smooth-falls-back", "smooth-bends"} and (error < 4 * u).all()
    assert all(n.bears_on(np.array([2.2e9, 2.4e9])) for n in calibration.notices)
    assert calibration.smoothing.pooled > 5


def test_an_echo_too_faint_to_follow_is_in_the_uncertainty():
    """Only an averaged device would show it, so the constants themselves are compared."""

    class Echoing(Junction):
        def waves(self, frequency_hz):
            gains, a, b = super().waves(frequency_hz)
            return gains, a + 5e-4 * b * turning(frequency_hz, 20e-9)[:, None], b

    calibration = calibrate(KIT, Echoing(1).standards(KIT, NARROW), smooth=True)
    truth = calibrate(KIT, Echoing(1, noise=0).standards(KIT, NARROW)).constants.vector
    variance = np.einsum("fii->fi", calibration.covariance)
    scores = rms((calibration.constants.vector - truth) / np.sqrt(variance))
    assert calibration.smoothing.pooled > 10 and scores.max() < 1.4


def test_an_overstated_noise_does_not_let_it_grow_too_stiff():
    junction = Junction(2, resonance=(2.3e9, 30e6, 0.02))
    readings = replace(junction.standards(KIT, NARROW), noise=(MeterNoise(0.02, 0),) * 4)
    smooth, alone = (outcome(junction, smooth=s, readings=readings)[1] for s in (True, False))
    assert rms(smooth) < rms(alone)


@pytest.mark.parametrize("points", [1, 3, 7])
def test_a_sparse_sweep_falls_back_whole(points):
    readings = Junction(3).standards(KIT, np.linspace(1.8e9, 2.8e9, points))
    alone, smooth = (calibrate(KIT, readings, smooth=each) for each in (False, True))
    assert codes(smooth) - codes(alone) == {"smooth-falls-back"}
    np.testing.assert_array_equal(smooth.constants.vector, alone.constants.vector)


def test_a_few_uneven_points_get_no_more_knots_than_they_determine():
    for seed in range(12):
        sweep = np.sort(np.random.default_rng(seed).uniform(1.8e9, 2.8e9, 9))
        _, error, u = outcome(Junction(seed, noise=0.01), sweep)
        assert (error < 5 * u).all()


def test_it_gives_the_calibration_between_its_points():
    between = (WIDE[1:] + WIDE[:-1]) / 2
    _, error, u = outcome(Junction(4, port_s=5e-9), WIDE, at=between)
    assert rms(error) < 1.6e-3 and rms(error / u) == pytest.approx(1, abs=0.15)


def test_nothing_is_bridged_beyond_the_last_sure_frequency_or_over_a_wild_reading():
    sweep = np.linspace(2.2e9, 3.2e9, 101)  # The shorts coincide at 3.2 GHz.
    calibration = outcome(Junction(5), sweep)[0]
    assert not calibration.usable[-1] and "left-out" in codes(calibration)

    def wild(values):
        values[154, 1] *= 1.3
        return values

    readings = changed(Junction(5).standards(KIT, WIDE), "match", wild)
    calibration, error, u = outcome(Junction(5), WIDE, readings=readings)
    assert not calibration.usable[154] and "left-out" in codes(calibration)
    assert np.nanmax(error / u) < 4


def on_simulator(kit, sweep, analyser, hardware=CLEAN, smooth=True, device="filter"):
    simulator = Simulator(kit, device, hardware, analyser=analyser)
    architecture, ports = simulator.architecture, simulator.device.ports
    steps = calibration_steps(kit, 5 * (ports - 1), architecture=architecture)
    readings = run_steps(simulator, steps, sweep)
    calibration = calibrate(hardware.stated(kit), readings, smooth=smooth)
    steps = measurement_steps(architecture.usual_method(ports), kit, architecture=architecture)
    result = measure(calibration, run_steps(simulator, steps, sweep))
    return calibration, result, result.s - simulator.device.s(sweep)


TRL = Kit.from_dict(
    {"standards": {"r": {"type": "reflect"}, "l": {"type": "line", "delay_ps": 210}}}
)


@pytest.mark.parametrize(
    ("analyser", "kit", "sweep"),
    [
        ("switched", KIT, WIDE[::2]),
        ("yeo-cheng", KIT, WIDE[::2]),
        ("hoer", TRL, np.linspace(1.4e9, 3.4e9, 41)),
    ],
)
def test_two_ports_are_bridged_too(analyser, kit, sweep):
    calibration, result, error = on_simulator(kit, sweep, analyser)
    assert calibration.smoothing.bridged >= 5 and "left-out" not in codes(calibration)
    assert rms((error / result.uncertainty).ravel()) == pytest.approx(1, abs=0.2)


def test_the_uncertainty_fits_within_a_wide_gap_of_trl():
    sweep = np.linspace(1.4e9, 3.4e9, 61)
    _, result, error = on_simulator(TRL, sweep, "hoer")
    scores = np.abs(error / result.uncertainty)[np.abs(sweep - 2.38e9) < 0.26e9]
    assert rms(scores.ravel()) < 1.3 and scores.max() < 4


def test_only_the_noise_shrinks_on_a_real_bench():
    results = [
        on_simulator(KIT, WIDE, "switched", PRESETS["lab"], smooth, "antenna")
        for smooth in (False, True)
    ]
    (_, alone, _), (calibration, smooth, error) = results
    assert calibration.usable.all() and (np.abs(error) < 3 * smooth.uncertainty).all()
    before, after = (
        {kind: variance[WIDE < 2.8e9].sum() for kind, variance in each.budget.variances.items()}
        for each in (alone, smooth)
    )
    assert after.pop("noise") < before.pop("noise")
    assert after == pytest.approx(before, rel=0.03)
    assert all(source.shared for source in calibration.model.junctions[0].sources)


def test_probes_keep_their_distances_and_lose_their_noise():
    simulator, mm = Simulator(KIT, "antenna", Hardware(), analyser="sampled-line"), range(7)
    steps = calibration_steps(KIT, architecture=simulator.architecture, probes=True)
    readings, distances = read(simulator, steps, NARROW, noise=1e-3), [20 + 13 * n for n in mm]
    alone, smooth = (calibrate(KIT, readings, probes_mm=distances, smooth=s) for s in (False, True))
    np.testing.assert_array_equal(smooth.constants.all_x, alone.constants.all_x)
    steps = [np.abs(np.diff(each.constants.k, 2, axis=0)).mean() for each in (alone, smooth)]
    assert steps[1] < steps[0] / 10


def test_it_can_be_refreshed_and_is_not_classical():
    simulator = Simulator(KIT, "antenna", replace(CLEAN, meter_drift=0.02))
    steps = calibration_steps(KIT, 0)
    readings = run_steps(simulator, steps, NARROW)
    simulator.age()
    fresh = refresh(calibrate(KIT, readings, smooth=True), run_steps(simulator, steps[:1], NARROW))
    result = measure(fresh, run_steps(simulator, measurement_steps("one-port", KIT), NARROW))
    assert fresh.smoothing and rms(result.s - simulator.device.s(NARROW)).item() < 1.5e-3
    with pytest.raises(InputError, match="cannot smooth"):
        calibrate(KIT, readings, smooth=True, classical=True)
