"""Real benches: the error and its stated uncertainty over many seeds, a row for each fault.

Run some rows alone: python benchmarks/benches.py diodes lab
"""

import sys
from dataclasses import dataclass, field, replace

import numpy as np
from trials import KIT, NOISE, guided

from sixport.calibration import Kit, calibrate, refresh
from sixport.formats import InputError
from sixport.measurement import calibration_steps, measure, measurement_steps
from sixport.simulators import GALLERY, PRESETS, Hardware, Simulator

SWEEP = np.round(np.linspace(1.8e9, 2.8e9, 101))
SEEDS = 24
CLEAN = Hardware(imperfection=0.02, noise=NOISE, drift=0.02)
DIODES = replace(CLEAN, detector="loaded-diode", noise_v=1e-3, adc_bits=12, adc_samples=16)


@dataclass(frozen=True)
class Row:
    hardware: Hardware
    device: str = "antenna"
    refreshed: bool = False
    """The bench ages by a day, and the match is then read again."""
    stated: bool = True
    """The kit states its standards' tolerances."""
    smooth: bool = False
    kit: Kit = field(default_factory=lambda: KIT)


ROWS = {
    "clean": Row(CLEAN),
    "diodes, 12 bits": Row(DIODES),
    "diodes, 10 bits": Row(replace(DIODES, adc_bits=10)),
    "logarithmic": Row(
        replace(DIODES, detector="log", ripple_db=0.5, slope_spread=0.02, slope_per_ghz=0.01)
    ),
    "drift of 2 %, refreshed": Row(replace(CLEAN, meter_drift=0.02), refreshed=True),
    "connectors of 0.005": Row(replace(CLEAN, connector=0.005)),
    "flex of 0.5°": Row(replace(CLEAN, flex_deg=0.5)),
    "load of 0.02, stated": Row(replace(CLEAN, load_error=0.02)),
    "range step of 3 %": Row(replace(CLEAN, range_step=0.03)),
    "wild readings": Row(replace(CLEAN, wild=0.001)),
    "harmonic, two-port": Row(replace(CLEAN, harmonic_dbc=-25), "filter"),
    "connectors, two-port": Row(replace(CLEAN, connector=0.005), "filter"),
    "flex, two-port": Row(replace(CLEAN, flex_deg=0.5), "filter"),
}
for preset in "lab", "home-built-log", "home-built-diode":
    ROWS |= {preset: Row(PRESETS[preset]), f"{preset}, two-port": Row(PRESETS[preset], "filter")}
ROWS["lab, no tolerances"] = Row(PRESETS["lab"], stated=False)


def trial(row, seed, sweep=SWEEP):
    """One bench's calibration, and its result for the row's device."""
    hardware = replace(row.hardware, seed=seed)
    simulator = Simulator(row.kit, row.device, hardware, seed=seed)
    kit = hardware.stated(row.kit) if row.stated else row.kit
    two_port = GALLERY[row.device].ports == 2
    architecture = simulator.architecture
    steps = calibration_steps(kit, 5 * two_port, hardware.unit == "V", architecture=architecture)
    laws = hardware.nominal_laws(architecture.meters)
    standards = guided(simulator, steps, sweep)
    calibration = calibrate(kit, standards, detectors=laws, smooth=row.smooth)
    if row.refreshed:
        simulator.age()
        calibration = refresh(calibration, guided(simulator, steps[:1], sweep))
    steps = measurement_steps("flip" if two_port else "one-port", kit)
    return calibration, measure(calibration, guided(simulator, steps, sweep))


def study(name, row, seeds=SEEDS):
    errors, stated, refused, codes = [], [], 0, []
    for seed in range(seeds):
        try:
            result = trial(row, seed)[1]
        except InputError:
            refused += 1
            continue
        error = np.abs(result.s - GALLERY[row.device].s(SWEEP))
        errors.append(np.where(result.flagged[:, None, None], np.nan, error))
        stated.append(result.uncertainty)
        codes += {notice.code for notice in result.notices} - {"not-turned"}  # It is symmetric.
    kept = np.isfinite(errors)
    error, u = np.array(errors)[kept], np.array(stated)[kept]
    rms_error, rms_u = (np.sqrt(np.mean(each**2)) for each in (error, u))
    warned = ", ".join(f"{code} {codes.count(code)}" for code in sorted(set(codes)))
    print(
        f"{name:28} {refused:7} {kept.mean():6.1%} {rms_error:7.4f} {rms_u:7.4f} "
        f"{rms_u / rms_error:7.2f} {np.mean(error > 3 * u):9.1%}  {warned}",
        flush=True,
    )


def study_benches(rows=ROWS, wanted=("",)):
    print(
        f"{f'{SEEDS} benches a row':28} refused   kept   error       u u/error beyond 3u  notices"
    )
    for name, row in rows.items():
        if any(word in name for word in wanted):
            study(name, row)


if __name__ == "__main__":
    study_benches(ROWS, sys.argv[1:] or ("",))
