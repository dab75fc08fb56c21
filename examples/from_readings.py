"""Calibrate and measure from saved readings. Run `sixport demo --output demo` first."""

from sixport.calibration import Kit, calibrate
from sixport.formats import Readings
from sixport.measurement import measure

calibration = calibrate(Kit.load("demo/kit.toml"), Readings.load("demo/standards.csv"))
antenna = measure(calibration, Readings.load("demo/antenna.csv"))
antenna.save("antenna.s1p")

network = antenna.network  # scikit-rf takes over from here
best = network.s_mag[:, 0, 0].argmin()
print(f"Best match at {network.f[best] / 1e9:.2f} GHz: VSWR {network.s_vswr[best, 0, 0]:.2f}")
