"""Calibrate and measure a two-port. A bench file in place of "simulator" runs real instruments."""

from sixport.app import open_bench
from sixport.calibration import Kit, calibrate
from sixport.measurement import calibration_steps, linear_sweep, measure, measurement_steps

kit, sweep = Kit.default(), linear_sweep(1.8e9, 2.8e9, 101)
with open_bench("simulator", kit=kit, device="amplifier") as analyser:
    calibration = calibrate(kit, analyser.run(calibration_steps(kit), sweep))
    amplifier = measure(calibration, analyser.run(measurement_steps("flip", kit), sweep))

calibration.save("bench.sixcal")
amplifier.save("amplifier.s2p")
print(*amplifier.summary(), *amplifier.warnings, sep="\n")
