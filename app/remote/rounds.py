"""The job that a trigger starts: one or more sweeps of the device, and their average."""

import threading

from ..session.averaging import Average
from ..session.live import LiveSweep
from ..session.result import Result
from ..session.watching import Watched, live_steps
from .runner import Runner


class Rounds:
    """It is made on the session's thread, and called on the instruments'."""

    def __init__(self, runner: Runner, watched: Watched, rounds: int, average: Average) -> None:
        session = runner.session
        self._runner, self._calibration = runner, session.require_calibration()
        self._set_up = session.require(), self._calibration, session.settings
        self._hertz, self._steps = session.plan.frequency_hz, live_steps(session.architecture)
        self._watched: Watched = watched
        self._rounds, self._average = rounds, average

    def __call__(self, stop: threading.Event) -> Result:
        for _ in range(self._rounds - 1):
            self._average.add(self._round(stop))
        return self._average.add(self._round(stop))

    def _round(self, stop: threading.Event) -> Result:
        # A new one each time, as one that has run before holds its S11 while it reads S21.
        step, report = self._steps[self._watched], self._runner.report
        result = LiveSweep(*self._set_up, self._hertz, step, report)(stop)
        can_read_all = self._calibration.has_transmission and "transmission" in self._steps
        refused = result.problem and result.device_ports == 2 and self._watched != "transmission"
        if refused and can_read_all:
            # With both ports fed, a two-port's reflection is found only with all the rest.
            self._watched = "transmission"
            return self._round(stop)
        return result
