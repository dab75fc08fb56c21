"""The job that a trigger starts: one or more sweeps of the device, and their average."""

import threading
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...formats.readings import Readings
from ...formats.sweep import Sweep
from ..session.live import LiveSweep
from ..session.result import Result
from ..session.watching import Watched, live_steps
from .runner import Runner


class Rounds:
    """Takes `rounds` sweeps, and averages the last `count` of these and the `earlier` ones.

    It is made on the session's thread, and called on the instruments'.
    """

    def __init__(
        self, runner: Runner, watched: Watched, rounds: int, count: int, earlier: Sequence[Readings]
    ) -> None:
        session = runner.session
        self._runner, self._calibration = runner, session.require_calibration()
        self._set_up = session.require(), self._calibration, session.settings
        self._hertz, self._steps = session.plan.frequency_hz, live_steps(session.architecture)
        self._watched: Watched = watched
        self._rounds, self._count, self._earlier = rounds, count, earlier

    def __call__(self, stop: threading.Event) -> tuple[Result, list[Readings]]:
        """The result, and the readings that went into it."""
        results = [self._round(stop) for _ in range(self._rounds)]
        last, every = results[-1], [*self._earlier, *(result.readings for result in results)]
        taken = [each for each in every if _modes(each) == _modes(last.readings)][-self._count :]
        if len(taken) > 1:
            last = replace(last, readings=_as_repeats(taken)).solved(self._calibration)
        return last, taken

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


def _modes(readings: Readings) -> list[tuple[str, str]]:
    return [(sweep.connection, sweep.mode) for sweep in readings.sweeps]


def _as_repeats(taken: list[Readings]) -> Readings:
    """Several rounds as one with repeated readings, so that the uncertainty follows."""
    sweeps = [
        Sweep(
            same[0].connection,
            same[0].mode,
            np.concatenate([sweep.frequency_hz for sweep in same]),
            np.concatenate([sweep.values for sweep in same]),
        )
        for same in zip(*(readings.sweeps for readings in taken), strict=True)
    ]
    notices = dict.fromkeys(notice for readings in taken for notice in readings.notices)
    return replace(taken[-1], sweeps=tuple(sweeps), notices=tuple(notices))
