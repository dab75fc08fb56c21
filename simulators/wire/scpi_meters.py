"""Simulated SCPI power meters."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, ClassVar

from ...formats.errors import InputError
from .scpi import (
    Handler,
    ScpiError,
    ScpiInstrument,
    accepts,
    accepts_number,
    boolean,
    choice,
    frequency,
    number,
)
from .sensor import Sensor

_SWITCH = accepts("0", "1", "OFF", "ON")


class ScpiMeter(ScpiInstrument):
    """What the makers have in common."""

    own_faults = ("error-queue", "overload", "error-value")
    inputs, first_channel, units = 1, 1, ("W",)
    model = "sixport,Power meter"
    preset_unit = "DBM"

    def __init__(self, sensors: Sequence[Sensor]) -> None:
        self.sensors = sensors
        self.identity = f"{self.model},SIMULATED{sensors[0].number},1.0"
        super().__init__()

    def commands(self) -> dict[str, Handler]:
        return {
            "*OPC?": self._complete,
            "INITiate#:CONTinuous": self._set_continuous,
            "INITiate#[:IMMediate]": self._initiate,
            "FETCh#?": self._fetch,
            "READ#?": self._read,
            "UNIT#:POWer": self._set_unit,
            "TRIGger#:SOURce": accepts("IMM", "IMMEDIATE"),
            "[SENSe#]:FREQuency": lambda n, a: self.sensor(n).set_frequency(
                frequency(a, 1e3, 1e12)
            ),
            "[SENSe#]:AVERage:COUNt": lambda n, a: self.sensor(n).set_averaging(number(a, 1, 1024)),
            "[SENSe#]:AVERage:COUNt:AUTO": _SWITCH,
            "[SENSe#]:AVERage:STATe": _SWITCH,
            "CALibration#:ZERO:AUTO": self._zero,
        }

    def reset(self) -> None:
        self._continuous = dict.fromkeys(self.sensors, False)
        self._units = dict.fromkeys(self.sensors, self.preset_unit)
        for sensor in self.sensors:
            sensor.reset()

    def power_up(self) -> None:
        super().power_up()
        self._continuous = dict.fromkeys(self.sensors, True)

    def sensor(self, suffix: int) -> Sensor:
        if not 1 <= suffix <= len(self.sensors):
            raise ScpiError(-114, "Header suffix out of range")
        return self.sensors[suffix - 1]

    def text(self, value: float) -> str:
        return f"{value:+.8E}"

    def _complete(self, _suffix: int, _argument: str) -> str:
        for sensor in self.sensors:
            if sensor.measuring:
                with suppress(InputError):
                    sensor.result()
        return "+1"

    def _set_continuous(self, n: int, argument: str) -> None:
        self._continuous[self.sensor(n)] = boolean(argument)

    def _set_unit(self, n: int, argument: str) -> None:
        self._units[self.sensor(n)] = choice(argument, "W", "DBM")

    def _initiate(self, n: int, _argument: str) -> None:
        if self._continuous[self.sensor(n)]:
            raise ScpiError(-213, "Init ignored")
        self.sensor(n).start()

    def _read(self, n: int, argument: str) -> str:
        self._initiate(n, argument)
        return self._fetch(n, argument)

    def _fetch(self, n: int, _argument: str) -> str:
        sensor = self.sensor(n)
        if not sensor.started:
            raise ScpiError(-230, "Data corrupt or stale")
        try:
            watts = sensor.result()
        except InputError as error:
            raise ScpiError.of(error) from None
        if self.faults.due("overload"):
            self.queue(-231, "Data questionable;Input Overload")
            watts *= 1.5  # A number that looks right.
        in_dbm = self._units[sensor] == "DBM"
        if self.faults.due("error-value") or (in_dbm and watts <= 0):
            return "+9.91E+37"
        return self.text(10 * math.log10(watts) + 30 if in_dbm else watts)

    def _zero(self, n: int, argument: str) -> None:
        choice(argument, "ONCE")
        if not self.sensor(n).zero():
            raise ScpiError(-231, "Data questionable;ZERO ERROR")


class Epm(ScpiMeter):
    inputs = 2

    @property
    def model(self) -> str:  # pyright: ignore[reportIncompatibleVariableOverride]
        return f"Agilent Technologies,E441{7 + len(self.sensors)}B"

    def commands(self) -> dict[str, Handler]:
        return super().commands() | {
            "TRIGger#:DELay:AUTO": _SWITCH,
            "[SENSe#]:SPEed": accepts("20", "40", "200"),
            "[SENSe#]:CORRection:CFACtor": accepts_number(1, 150),
            "[SENSe#]:CORRection:CSET1:SELect": accepts('"HP8481A"', '"HP8481D"', '"DEFAULT"'),
            "[SENSe#]:CORRection:CSET1:STATe": _SWITCH,
        }

    def text(self, value: float) -> str:
        mantissa, exponent = super().text(value).split("E")
        return f"{mantissa}E{int(exponent):+04d}"


class U2000(ScpiMeter):
    model = "Agilent Technologies,U2001A"

    def commands(self) -> dict[str, Handler]:
        return super().commands() | {
            "CALibration#:ZERO:TYPE": accepts("INT", "EXT"),
            "[SENSe#]:MRATe": accepts("NORM", "DOUB", "FAST"),
        }


class Nrp(ScpiMeter):
    model = "ROHDE&SCHWARZ,NRP18S"
    preset_unit = "W"

    def commands(self) -> dict[str, Handler]:
        return super().commands() | {
            "[SENSe#]:FUNCtion": accepts('"POW:AVG"'),
            "[SENSe#]:AVERage:TCONtrol": accepts("REP"),
            "[SENSe#]:POWer:AVG:APERture": accepts_number(8e-6, 2),
            "FORMat": accepts("ASC", "ASCII"),
            "STATus:OPERation:CONDition?": lambda _n, _a: str(16 * self.sensor(1).measuring),
            "STATus:QUEStionable:POWer:CONDition?": lambda _n, _a: "0",
            "STATus:QUEStionable:CALibration:CONDition?": lambda _n, _a: "0",
        }

    def text(self, value: float) -> str:
        return f"{value:.6e}"

    def _fetch(self, n: int, _argument: str) -> str:
        if self.sensor(n).measuring:  # The real one is not known to wait.
            raise ScpiError(-230, "Data corrupt or stale")
        return super()._fetch(n, _argument)


class NrpBase(Nrp):
    """A sensor on a base unit."""

    model = "Rohde&Schwarz,NRP"
    preset_unit = "DBM"
    bench_keys: ClassVar[dict[str, Any]] = {"driver": "rs-nrp"}

    def answer(self, command: str) -> str | None:
        if "*OPC?;" in command.upper():
            return self.queue(-440, "Query UNTERMINATED after indefinite response")
        return super().answer(command)


class NrpZ(Nrp):
    """Takes only what the maker's own examples send it, and the error query."""

    model = "ROHDE&SCHWARZ,NRP-Z11"
    bench_keys: ClassVar[dict[str, Any]] = {"driver": "rs-nrp"}

    def answer(self, command: str) -> str | None:
        if re.search(r";|\*CLS|\*OPC|UNIT|QUES", command.upper()):
            return self.queue(-113, "Undefined header")
        return super().answer(command)
