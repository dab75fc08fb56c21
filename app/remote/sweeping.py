"""The trigger system, and the data of the last sweep."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass

from ...formats.errors import InputError
from ...measurement.analysis.traces import Trace
from ...measurement.measure import check_transmits
from ..session.averaging import MOST_SWEEPS, Average
from ..session.result import Result
from ..session.session import Session
from ..session.watching import Watched, live_steps
from . import scpi
from .rounds import Rounds
from .runner import Jobs, Runner
from .scpi import Commands, Reply, ScpiError
from .stimulus import Stimulus

_MEASURING, _WAITING = 16, 32
"""Bits of the operation register."""
_FRESH_S = 2.0
"""Running free, a triggered sweep waits so long to be read. Later, the device may be another."""
MUST_TURN = "The device must be turned round for that. Use SENS:TWOP:INIT."


@dataclass(frozen=True, eq=False)
class Data:
    """A finished sweep. Kept apart from the session's result, which the window may replace."""

    result: Result

    def trace(self, parameter: str) -> Trace | None:
        """A result calls any one-port S11. To a client, one on port 2 is S22."""
        source = self.result.source("S11")
        if source and source.junction:
            return self.result.trace("S11") if parameter == "S22" else None
        return self.result.trace(parameter)


class Sweeping:
    """Idle, waiting for a trigger, or measuring, as an ENA is.

    Running free, an ENA sweeps all the time. This sweeps whenever data are asked for, which gives
    data as new and spares the switches.
    """

    def __init__(
        self, runner: Runner, jobs: Jobs, stimulus: Stimulus, wanted: Callable[[], Collection[str]]
    ) -> None:
        self._runner, self._jobs, self._stimulus, self._wanted = runner, jobs, stimulus, wanted
        self.session = runner.session
        self.data: Data | None = None
        self._asked_for = False
        """Whether the data came of a query, and not of a trigger."""
        self._unread_since_s: float | None = None
        self.preset(continuous=True)

    def preset(self, continuous: bool) -> None:
        self.continuous, self._source, self._initiated = continuous, "INT", False
        self._averaging, self._averages, self._all_at_once = False, 16, False
        self.forget()

    def commands(self) -> Commands:
        return {
            "INITiate#[:IMMediate]": self._initiate,
            "INITiate#:CONTinuous": self._set_continuous,
            "INITiate#:CONTinuous?": lambda: scpi.flag(self.continuous),
            "TRIGger[:SEQuence]:SOURce": self._set_source,
            "TRIGger[:SEQuence]:SOURce?": lambda: self._source,
            "TRIGger[:SEQuence][:IMMediate]": self._trigger,
            "TRIGger[:SEQuence]:SINGle": self._trigger,
            "*TRG": self._bus_trigger,
            "TRIGger[:SEQuence]:AVERage": self._set_all_at_once,
            "TRIGger[:SEQuence]:AVERage?": lambda: scpi.flag(self._all_at_once),
            "SENSe#:AVERage[:STATe]": self._set_averaging,
            "SENSe#:AVERage[:STATe]?": lambda: scpi.flag(self._averaging),
            "SENSe#:AVERage:COUNt": self._set_averages,
            "SENSe#:AVERage:COUNt?": lambda: str(self._averages),
            "SENSe#:AVERage:CLEar": self.forget,
            "STATus:OPERation:CONDition?": self._condition,
        }

    def forget(self) -> None:
        """Whatever was read is not of the present set-up, or not of the last trigger."""
        self.data = self._unread_since_s = None
        self._average = Average(self._averages if self._averaging else 1)

    def abort(self) -> None:
        self._initiated = False
        self._jobs.abort()

    def hold(self) -> None:
        """For a guided result, which running free would replace at the first query."""
        self.forget()
        self.continuous = self._asked_for = False

    def show(self, result: Result) -> None:
        """Give a result to the session, and keep it as the session has corrected it."""
        self.session.average.restart()  # The window's own average holds earlier sweeps.
        self.session.set_result(result)
        shown = self.session.result or result
        if shown.measurement is None:
            raise ScpiError(-200, shown.problem)
        self.data = Data(shown)

    def with_new_data(self, answer: Callable[[], Reply], refused: Callable[..., object]) -> Reply:
        """Answer when the sweep in hand has ended; or if running free, after a new one."""

        def when_idle() -> Reply:
            since_s, self._unread_since_s = self._unread_since_s, None
            if self._runs_free and (since_s is None or time.monotonic() - since_s >= _FRESH_S):
                try:
                    self._sweep(asked_for=True)
                except (ScpiError, InputError) as error:
                    refused(error)
            return answer

        return when_idle

    @property
    def _runs_free(self) -> bool:
        return self.continuous and self._source == "INT"

    def _condition(self) -> str:
        if not self._jobs.idle.is_set():
            return str(_MEASURING)
        return str(_WAITING * (self._source == "BUS" and (self.continuous or self._initiated)))

    def _set_continuous(self, text: str) -> None:
        self.continuous = scpi.boolean(text)
        self._note_mode()

    def _set_source(self, text: str) -> None:
        source = scpi.choice(text, "INTernal", "BUS", "EXTernal", "MANual")
        if source not in ("INT", "BUS"):
            raise ScpiError(-241, "There is no trigger input or key. Use INT or BUS.")
        self._source = source
        self._note_mode()
        if source == "INT" and self._initiated:
            self._sweep()

    def _note_mode(self) -> None:
        # An ENA would now hold a sweep of a moment ago, but the last query may be long past.
        if self._asked_for:
            self.forget()
        self._unread_since_s = None

    def _set_averaging(self, text: str) -> None:
        self._averaging = scpi.boolean(text)
        self.forget()

    def _set_averages(self, text: str) -> None:
        self._averages = scpi.whole(text, 1, MOST_SWEEPS)
        self.forget()

    def _set_all_at_once(self, text: str) -> None:
        self._all_at_once = scpi.boolean(text)

    def _initiate(self) -> None:
        if self._initiated:
            raise ScpiError(-213, "It is waiting for a trigger already.")
        self.data, self._initiated = None, True
        if self._source == "INT":
            self._sweep()

    def _bus_trigger(self) -> None:
        if self._source != "BUS":
            self.data = None
            raise ScpiError(-211, "Send TRIG:SOUR BUS first.")
        self._trigger()

    def _trigger(self) -> None:
        if not (self.continuous or self._initiated):
            self.data = None
            raise ScpiError(-211, "Send INIT or INIT:CONT ON first.")
        self._sweep()

    def _sweep(self, asked_for: bool = False) -> None:
        # The data go first, so that a sweep that is refused, fails or is stopped leaves none.
        self.data = self._unread_since_s = None
        self._initiated, self._asked_for = False, asked_for
        session, hertz = self.session, self._stimulus.plan().frequency_hz
        self._stimulus.check_output()
        check_calibrated(session)
        check_nothing_lost(session)
        session.require_calibration().check_covers(hertz)
        watched = self._watched()
        rounds = self._average.sweeps if asked_for or self._all_at_once else 1
        self._jobs.start(Rounds(self._runner, watched, rounds, self._average), self._swept)
        session.watch(watched)
        session.outdate()

    def _swept(self, result: Result) -> None:
        self.show(result)
        self._unread_since_s = None if self._asked_for else time.monotonic()

    def _watched(self) -> Watched:
        """The least that must be read for the traces, with the device left as it is."""
        wanted, calibration = set(self._wanted()), self.session.require_calibration()
        possible = live_steps(self.session.architecture)
        if wanted == {"S22"} and "reflection at port 2" in possible:
            return "reflection at port 2"
        in_one_go = {"S21", "S12", "S22"} if "reflection at port 2" in possible else {"S21"}
        if wanted & in_one_go and "transmission" in possible:
            check_transmits(calibration)
            return "transmission"
        if "S11" not in wanted:
            check_transmits(calibration)
            raise ScpiError(-221, MUST_TURN)
        return "reflection"


def check_calibrated(session: Session) -> None:
    if session.calibration is None:
        raise ScpiError(-221, "There is no calibration. Use SENS:CORR:COLL:GUID:INIT.")


def check_nothing_lost(session: Session) -> None:
    if not session.result_saved:
        raise ScpiError(-221, "The window shows a measurement that is not saved. Export it.")
