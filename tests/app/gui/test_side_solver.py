"""A long simulated sweep is solved in another process, with the same result."""

import os
import subprocess

import numpy as np
import pytest

from sixport.app.session.result import Result
from sixport.app.session.side_solver import SideSolver
from sixport.simulators import GALLERY


@pytest.fixture(autouse=True)
def two_processors(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 2)


def check_as_if_solved_here(result, calibration):
    here, there = Result(result.readings).solved(calibration).require(), result.require()
    assert result.calibration is calibration and there.readings is result.readings
    assert there.notices == here.notices
    for name in "s", "covariance", "misfit", "flagged":
        np.testing.assert_allclose(getattr(there, name), getattr(here, name), rtol=1e-9)


def test_a_turned_knob_is_solved_aside_and_here_again_if_that_process_ends(user, monkeypatch):
    window, asked = user.launch(points=501), []
    solver, ask = user.station.side_solver, SideSolver._ask
    monkeypatch.setattr(SideSolver, "_ask", lambda *given: (ask(*given), asked.append(1))[0])
    user.wait(lambda: asked)
    for resonance in 2.0, 2.1, 2.2:
        user.type(window.simulator_panel.knobs["resonance"].field, str(resonance))
    user.next_result()
    result, turned = user.next_result(), GALLERY["antenna"].with_values(resonance=2.2)
    np.testing.assert_allclose(result.require().s, turned.s(result.frequency_hz), atol=0.01)
    check_as_if_solved_here(result, user.state.calibration)

    first = user.state.calibration
    user.click(window.simulator_panel.recalibrate)
    user.wait(lambda: user.state.calibration is not first)
    before = len(asked)
    user.wait(lambda: len(asked) > before + 1)
    check_as_if_solved_here(user.next_result(), user.state.calibration)

    solver._process.kill()
    user.next_result()
    check_as_if_solved_here(user.next_result(), user.state.calibration)
    assert solver._process.returncode is not None and not window.banner.text()


def test_a_short_sweep_starts_no_process_and_a_long_one_needs_none(user, monkeypatch):
    tried = []

    def refuse(*given, **_):
        tried.append(given)
        raise OSError

    monkeypatch.setattr(subprocess, "Popen", refuse)
    window = user.launch()
    assert not tried
    user.type(window.sweep_panel.points, "501")
    user.wait(lambda: len(user.next_result().frequency_hz) == 501)
    assert user.next_result().measurement and len(tried) == 1
