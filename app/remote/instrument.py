"""All the commands together: a session as a client sees it."""

import re
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path

from ...measurement.analysis.corrections import Corrections
from . import scpi
from .guided import Calibrating, TwoPort
from .readout import Readout, Traces
from .runner import Jobs, Runner
from .scpi import Commands, Reply, ScpiError
from .status import Status
from .stimulus import Stimulus
from .sweeping import Sweeping

_TRIGGERS = re.compile(r"\*TRG|.*:(INIT|TRIG)", re.IGNORECASE)
"""If such a command is dropped, the last sweep's data must not pass for its own."""


class Instrument:
    """Commands are carried out in order. A sweep goes on behind them, as on an ENA.

    What could change a sweep, or needs its data, waits until it has ended. Other queries and the
    commands of `_at_once` do not.
    """

    def __init__(self, runner: Runner, save_calibration: Path | None = None) -> None:
        self._runner, self.session = runner, (session := runner.session)
        self._status = status = Status(lambda words: session.message.emit(words, "warning"))
        self._jobs = jobs = Jobs(runner, status, self._attempt)
        self.idle = jobs.idle
        self._stimulus, self._traces = (stimulus := Stimulus(session)), Traces()
        self._sweeping = sweeping = Sweeping(runner, jobs, stimulus, self._traces.in_use)
        self._readout = Readout(self._traces, sweeping, stimulus, status)
        self._calibrating = Calibrating(session, jobs, stimulus, sweeping)
        self._calibrating.save_to = save_calibration
        self._two_port = TwoPort(session, jobs, stimulus, sweeping)
        self._at_once = status.commands() | {
            "ABORt": sweeping.abort,
            "*OPC": self._announce_completion,
            "*RST": partial(self._reset, False),
            "SYSTem:PRESet": partial(self._reset, True),
        }
        self._commands = self._at_once | self._general_commands()
        for part in stimulus, sweeping, self._traces, self._readout:
            self._commands |= part.commands()
        self._commands |= self._calibrating.commands() | self._two_port.commands()
        self._local_settings, self._seen = session.settings, self._set_up()

    def _general_commands(self) -> Commands:
        return {
            "*IDN?": self._identity,
            "*OPT?": lambda: "0",
            "*OPC?": lambda: lambda: "1",
            "*WAI": lambda: None,
            "SYSTem:VERSion?": lambda: "1999.0",
            "DISPlay:WINDow#:ACTivate": lambda: None,
            "DISPlay[:WINDow#]:SPLit": lambda text: scpi.choice(text, "D1") and None,
            "DISPlay[:WINDow#]:SPLit?": lambda: "D1",
        }

    def execute(self, line: str, wait: Callable[[], None]) -> bytes | None:
        """From the server's thread: carry out a line, and return its replies, if it has any.

        `wait` returns once the work in hand has ended, and raises if the client leaves first.
        """
        replies: list[bytes] = []
        units: list[tuple[str, list[str]]] = []
        try:
            units += scpi.units_of(line)
            while units:
                replies += self._carry_out(*units[0], wait)
                del units[0]
        except ScpiError as error:  # What follows a command that was not understood is dropped.
            if not units or any(_TRIGGERS.match(header) for header, _ in units):
                wait()
                self._runner.call(self._sweeping.forget)
            self._runner.call(partial(self._status.report, error))
        return b";".join(replies) + b"\n" if replies else None

    def _carry_out(
        self, header: str, arguments: list[str], wait: Callable[[], None]
    ) -> list[bytes]:
        reply: Reply = scpi.bound(self._commands, header, arguments)
        waits = not header.endswith("?") and not scpi.knows(self._at_once, header)
        while callable(reply):
            if waits:
                wait()
            reply, waits = self._runner.call(partial(self._attempt, reply)), True
        if reply is None:
            return []
        return [reply.encode("ascii") if isinstance(reply, str) else reply]

    def take_control(self, client: str) -> None:
        """From the server's thread."""

        def take() -> None:
            self._follow_local_changes(tell=False)
            self._readout.transfer.preset()
            self._runner.control_changed(client)

        self._runner.call(take)

    def release(self) -> None:
        """Stopping the sweep turns the RF off. Its data are nobody else's."""
        self._sweeping.abort()
        self._sweeping.forget()
        self._runner.control_changed(None)

    def _attempt(self, action: Callable[[], Reply]) -> Reply:
        self._follow_local_changes(tell=True)
        try:
            return action()
        except Exception as error:
            self._status.report(error)
            return None
        finally:
            if self._set_up() != self._seen:
                self._sweeping.forget()
            self._seen = self._set_up()

    def _set_up(self) -> tuple[object, ...]:
        """All that the data depend on, short of the device."""
        session = self.session
        sweep = session.plan, session.settings, self._stimulus.waiting, self._stimulus.output
        return session.analyser, session.calibration, session.corrections, *sweep

    def _follow_local_changes(self, tell: bool) -> None:
        """A client must not go on with another sweep than it set, and not know it."""
        if self._set_up() == self._seen:
            return
        if self.session.settings not in self._seen or self.session.analyser not in self._seen:
            self._local_settings = self.session.settings
        self._stimulus.waiting = None
        self._sweeping.abort()
        self._sweeping.forget()
        self._seen = self._set_up()
        if tell:
            words = "A setting was changed at the analyser. Check the set-up and trigger again."
            self._status.report(ScpiError(-221, words))

    def _identity(self) -> str:
        analyser = self.session.analyser
        serial = "SIMULATED" if analyser and analyser.simulated else "0"
        return f"sixport,{self.session.architecture.name},{serial},{version('sixport')}"

    def _announce_completion(self) -> None:
        self._status.awaits_completion = True
        if self.idle.is_set():
            self._status.note_idle()

    def _reset(self, continuous: bool) -> Reply:
        """The calibration and the transfer format stay. PyMeasure sets that format only once."""

        def preset() -> None:
            session, calibration = self.session, self.session.calibration
            self._stimulus.waiting, self._stimulus.output = None, True
            if calibration:
                session.set_plan(session.plan.covering(calibration.frequency_hz))
            session.set_settings(self._local_settings)
            if session.corrections:
                session.set_corrections(Corrections())
            self._sweeping.preset(continuous)
            for part in self._traces, self._calibrating, self._two_port:
                part.preset()

        self._status.awaits_completion = False
        self._sweeping.abort()
        return preset
