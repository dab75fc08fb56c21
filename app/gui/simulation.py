"""Turning the built-in simulator's knobs, and calibrating it with no operator."""

import threading
from collections.abc import Callable

from ...calibration import Calibration, calibrate
from ...calibration.kit import Kit
from ...measurement.procedures import calibration_steps
from ...simulators import Device, Hardware
from .station import Station


def turn(station: Station, device: Device, hardware: Hardware) -> None:
    """Change the simulator between two sweeps, so that none is half old and half new."""
    simulator = station.simulator

    def change(_: threading.Event) -> None:
        simulator.device, simulator.hardware = device, hardware

    def late(_: Exception) -> None:
        change(threading.Event())  # Stop must not leave the knobs telling a lie.

    station.worker.submit(change, lambda _: None, late)
    station.refresh()


def calibrate_simulator(station: Station, then: Callable[[], object] = lambda: None) -> None:
    """Read the shipped kit's standards on the simulator, and solve as for any bench."""
    analyser, simulator, state = station.require(), station.simulator, station.state
    frequency_hz, settings, before = state.plan.span_hz, state.settings, state.calibration

    def work(stop: threading.Event) -> Calibration:
        simulator.kit = kit = Kit.default()
        analyser.settings = settings
        steps = calibration_steps(kit, transmission=5, levels=simulator.hardware.diodes)
        return calibrate(kit, analyser.run(steps, frequency_hz, stop=stop))

    def done(calibration: Calibration) -> None:
        # The user may have opened a calibration, or another bench, meanwhile.
        if station.analyser is not analyser:
            return
        if state.calibration is before or state.automatic:
            state.set_calibration(calibration, automatic=True)
        then()

    def failed(error: Exception) -> None:
        station.refresh()  # The last standard is still connected.
        station.complain(error)

    station.do("Calibrating the simulator…", work, done, failed)
    station.refresh()
