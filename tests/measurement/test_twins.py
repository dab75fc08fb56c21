"""A standard that was not changed is noticed at once, and one that was never is."""

from itertools import combinations

import numpy as np
import pytest
from helpers import run_steps

from sixport.calibration import Kit
from sixport.calibration.kits.cables import cable_kit
from sixport.measurement import calibration_steps
from sixport.measurement.acquisition.twins import are_twins
from sixport.simulators import PRESETS, Simulator

SWEEP = np.linspace(1.8e9, 2.8e9, 7)


@pytest.mark.parametrize("kit", [Kit.default(), cable_kit()], ids=["shorts", "cable"])
@pytest.mark.parametrize(
    ("preset", "analyser"),
    [
        *((preset, "switched") for preset in ("lab", "home-built-log", "home-built-diode")),
        *(("lab", analyser) for analyser in ("hoer", "jia", "sampled-line")),
    ],
)
def test_no_false_alarm_and_no_miss(kit, preset, analyser):
    simulator = Simulator(kit, hardware=PRESETS[preset], analyser=analyser)
    steps = calibration_steps(kit, architecture=simulator.architecture)
    laws = PRESETS[preset].nominal_laws(len(simulator.meters))
    read = [run_steps(simulator, [step], SWEEP) for step in steps]
    assert not any(are_twins(kit, laws, a, b) for a, b in combinations(read, 2))
    simulator.fixture.connect(steps[1].connection, "")
    simulator.fixture.connect = lambda *_: None  # The operator changes nothing from here on.
    left_on = [run_steps(simulator, [step], SWEEP) for step in steps[1:3]]
    assert are_twins(kit, laws, *left_on)
