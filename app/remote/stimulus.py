"""The commands that set the frequencies and the power."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ...formats.errors import InputError
from ...formats.quantities import MAX_POINTS
from ..session.session import Session
from ..session.sweep_plan import SweepPlan
from . import scpi
from .scpi import Commands, ScpiError

_HERTZ = 1.0, 1e13
_DBM = -150.0, 50.0
"""Wider than any source's range. The source itself refuses what it cannot give."""
_SPACINGS = {"LIN": "linear", "LOG": "logarithmic"}
_NO_IF = "A six-port has no IF. Use SENS:AVER to lower the noise."
_NO_TIME = "A sweep takes as long as the meters need."


class _Range(NamedTuple):
    start_hz: float
    stop_hz: float
    points: int
    spacing: str


class Stimulus:
    """A client sets one end at a time, so a range that cannot be swept yet waits here."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.waiting: _Range | None = None
        self.output = True
        """Whether the RF may come on. It does so only while the meters read."""

    def commands(self) -> Commands:
        power = "SOURce#:POWer[:LEVel][:IMMediate][:AMPLitude]"
        table: Commands = {
            "SENSe#:FREQuency:STARt": self._set_start,
            "SENSe#:FREQuency:STARt?": lambda: scpi.real(self.range.start_hz),
            "SENSe#:FREQuency:STOP": self._set_stop,
            "SENSe#:FREQuency:STOP?": lambda: scpi.real(self.range.stop_hz),
            "SENSe#:FREQuency:CENTer": lambda hz: self._set_around(self._hertz(hz), self._span),
            "SENSe#:FREQuency:CENTer?": lambda: scpi.real(self._centre),
            "SENSe#:FREQuency:SPAN": self._set_span,
            "SENSe#:FREQuency:SPAN?": lambda: scpi.real(self._span),
            "SENSe#:SWEep:POINts": lambda n: self._change(points=scpi.whole(n, 1, MAX_POINTS)),
            "SENSe#:SWEep:POINts?": lambda: str(self.range.points),
            "SENSe#:SWEep:TYPE": self._set_type,
            "SENSe#:SWEep:TYPE?": self._type,
            "SENSe#:SWEep:TIME:AUTO": self._set_automatic_time,
            "SENSe#:SWEep:TIME:AUTO?": lambda: "1",
            power: self._set_power,
            f"{power}?": lambda: scpi.real(self.session.settings.power_dbm),
            "SOURce#:POWer:ATTenuation[:DATA]": self._set_attenuation,
            # PyMeasure asks this of all four of an ENA's channels as it connects.
            "SOURce<n>:POWer:ATTenuation[:DATA]?": partial(of_any_channel, "0"),
            "OUTPut[:STATe]": lambda on: setattr(self, "output", scpi.boolean(on)),
            "OUTPut[:STATe]?": lambda: scpi.flag(self.output),
        }
        for header, why in {
            "SENSe#:BANDwidth[:RESolution]": _NO_IF,
            "SENSe#:BWIDth[:RESolution]": _NO_IF,
            "SENSe#:SWEep:TIME[:DATA]": _NO_TIME,
        }.items():
            table[header] = table[f"{header}?"] = scpi.missing(why)
        return table

    @property
    def range(self) -> _Range:
        plan = self.session.plan
        if plan.spacing == "single":
            return self.waiting or _Range(plan.single_hz, plan.single_hz, 1, "linear")
        return self.waiting or _Range(plan.start_hz, plan.stop_hz, plan.points, plan.spacing)

    def plan(self) -> SweepPlan:
        """Raises InputError, with the reason, while the range cannot be swept."""
        return self.session.plan.with_range(*self.waiting) if self.waiting else self.session.plan

    def check_output(self) -> None:
        if not self.output:
            raise ScpiError(-221, "The RF is switched off. Send OUTP ON.")

    def _change(self, **changes: float | str) -> None:
        self.waiting = self.range._replace(**changes)
        try:
            plan = self.plan()
        except InputError:
            return
        self.waiting = None
        self.session.set_plan(plan)

    def _hertz(self, text: str) -> float:
        if text[:1].isalpha():
            end = 0 if scpi.choice(text, "MINimum", "MAXimum") == "MIN" else -1
            return float(self.session.require_calibration().frequency_hz[end])
        return scpi.number(text, *_HERTZ, scpi.HERTZ)

    def _set_start(self, text: str) -> None:
        """As on an ENA, an end that passes the other takes it along."""
        hz = self._hertz(text)
        self._change(start_hz=hz, stop_hz=max(hz, self.range.stop_hz))

    def _set_stop(self, text: str) -> None:
        hz = self._hertz(text)
        self._change(start_hz=min(hz, self.range.start_hz), stop_hz=hz)

    @property
    def _centre(self) -> float:
        return (self.range.start_hz + self.range.stop_hz) / 2

    @property
    def _span(self) -> float:
        return self.range.stop_hz - self.range.start_hz

    def _set_span(self, text: str) -> None:
        self._set_around(self._centre, scpi.number(text, 0, _HERTZ[1], scpi.HERTZ))

    def _set_around(self, centre_hz: float, span_hz: float) -> None:
        self._change(start_hz=centre_hz - span_hz / 2, stop_hz=centre_hz + span_hz / 2)

    def _set_type(self, text: str) -> None:
        spacing = _SPACINGS[scpi.choice(text, "LINear", "LOGarithmic")]
        if self.session.plan.listed_hz:
            self.session.set_plan(replace(self.session.plan, listed_hz=()))
        self._change(spacing=spacing)

    def _type(self) -> str:
        plan = self.session.plan
        if plan.listed_hz and plan.spacing != "single" and not self.waiting:
            return "SEGM"
        return self.range.spacing[:3].upper()

    def _set_automatic_time(self, text: str) -> None:
        if not scpi.boolean(text):
            raise ScpiError(-241, _NO_TIME)

    def _set_attenuation(self, text: str) -> None:
        if scpi.number(text, 0, 100, {"DB": 1}):
            raise ScpiError(-241, "There is no attenuator. Use SOUR:POW.")

    def _set_power(self, text: str) -> None:
        dbm, limit = scpi.number(text, *_DBM, {"DBM": 1}), self.session.require().max_power_dbm
        if limit is not None and dbm > limit:
            raise ScpiError(-222, f"The bench allows at most {limit:g} dBm.")
        self.session.set_settings(replace(self.session.settings, power_dbm=dbm))


def of_any_channel(reply: str, channel: int) -> str:
    """A reply that holds for each of an ENA's four channels, though only the first can sweep."""
    if not 1 <= channel <= 4:
        raise ScpiError(-114, "There is only channel 1.")
    return reply
