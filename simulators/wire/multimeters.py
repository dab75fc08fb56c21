"""Simulated multimeters, on the detectors' outputs."""

import re
from collections.abc import Sequence
from typing import Any, ClassVar

from ...formats.errors import InputError
from .scpi import Handler, ScpiError, ScpiInstrument, accepts, boolean, choice, number
from .sensor import Sensor

_OVER_RANGE = 1.2
"""How far a fixed range reads beyond its name."""


class Voltmeter(ScpiInstrument):
    """A multimeter with one input, and none of a power meter's commands."""

    own_faults = ("error-queue", "overload", "error-value")
    inputs, first_channel, units = 1, 1, ("V",)
    model = "sixport,Voltmeter"
    bench_keys: ClassVar[dict[str, Any]] = {"driver": "scpi", "unit": "V"}

    def __init__(self, sensors: Sequence[Sensor]) -> None:
        self.sensors = dict(enumerate(sensors, self.first_channel))
        self.identity = f"{self.model},SIMULATED{sensors[0].number},1.0"
        super().__init__()

    def commands(self) -> dict[str, Handler]:
        return {
            "CONFigure:VOLTage[:DC]": accepts(""),
            "READ?": lambda _n, _a: self._reading(self.first_channel),
        }

    def reset(self) -> None:
        self._ranges_v: dict[int, float] = {}
        for sensor in self.sensors.values():
            sensor.reset()

    def _reading(self, channel: int) -> str:
        try:
            volts = self.sensors[channel].read()
        except InputError as error:
            raise ScpiError.of(error) from None
        beyond = abs(volts) > _OVER_RANGE * self._ranges_v.get(channel, abs(volts))
        if beyond or self.faults.due("overload"):
            return "+9.90000000E+37"
        return "+9.91000000E+37" if self.faults.due("error-value") else f"{volts:+.8E}"


class _Scanner(Voltmeter):
    inputs, first_channel = 20, 101
    bench_keys: ClassVar[dict[str, Any]] = {}

    def commands(self) -> dict[str, Handler]:
        return {"[SENSe]:VOLTage[:DC]:NPLCycles": self._set_cycles}

    def reset(self) -> None:
        super().reset()
        self._scan: list[int] = []
        self._numbered = False

    def _set_cycles(self, _suffix: int, argument: str) -> None:
        number(self._split(argument)[0], 0.02, 50)

    def _set_range(self, _suffix: int, argument: str) -> None:
        span, channels = self._split(argument)
        for channel in channels:
            self._ranges_v.pop(channel, None)
            if span not in ("AUTO", "ON"):
                self._ranges_v[channel] = number(span, 0, 300)

    def _split(self, argument: str) -> tuple[str, list[int]]:
        """`10,(@101:103,105)` is a value and four channels. The value may be missing."""
        found = re.fullmatch(r"(?:([^,(]+),)?\(@(\d{3}(?:[:,]\d{3})*)\)", argument)
        if not found:
            raise ScpiError(-102, "Syntax error")
        runs = (run.split(":") for run in found[2].split(","))
        channels = [n for run in runs for n in range(int(run[0]), int(run[-1]) + 1)]
        if not self.sensors.keys() >= set(channels):
            raise ScpiError(-222, "Data out of range")
        return (found[1] or "").upper(), channels

    def _readings(self, channels: Sequence[int]) -> str:
        if not channels:
            raise ScpiError(-221, "Settings conflict")
        return ",".join(self._reading(n) + f",{n}" * self._numbered for n in channels)


class Keysight34970a(_Scanner):
    """It scans in rising order, whatever the order of its list."""

    model = "HEWLETT-PACKARD,34970A"

    def commands(self) -> dict[str, Handler]:
        return super().commands() | {
            "CONFigure:VOLTage[:DC]": self._configure,
            "ROUTe:SCAN": self._set_scan,
            "FORMat:READing:CHANnel": self._set_format,
            "READ?": lambda _n, _a: self._readings(sorted(self._scan)),
        }

    def _configure(self, suffix: int, argument: str) -> None:
        self._set_range(suffix, argument)
        self._set_scan(suffix, argument)
        self._numbered = False

    def _set_scan(self, _suffix: int, argument: str) -> None:
        self._scan = self._split(argument)[1]

    def _set_format(self, _suffix: int, argument: str) -> None:
        self._numbered = boolean(argument)


class Daq970a(Keysight34970a):
    model = "Keysight Technologies,DAQ970A"
    bench_keys: ClassVar[dict[str, Any]] = {"driver": "keysight-34970a"}


class Keithley2700(_Scanner):
    """It scans only once told to, and takes as many readings as its sample count."""

    model = "KEITHLEY INSTRUMENTS INC.,MODEL 2700"

    def commands(self) -> dict[str, Handler]:
        return super().commands() | {
            "[SENSe]:FUNCtion": self._set_function,
            "[SENSe]:VOLTage[:DC]:RANGe": self._set_range,
            "[SENSe]:VOLTage[:DC]:RANGe:AUTO": self._set_range,
            "FORMat:ELEMents": self._set_elements,
            "INITiate:CONTinuous": accepts("0", "OFF"),
            "TRIGger:SOURce": accepts("IMM"),
            "TRIGger:COUNt": accepts("1"),
            "SAMPle:COUNt": self._set_count,
            "TRACe:CLEar": accepts(""),
            "ROUTe:SCAN": self._set_scan,
            "ROUTe:SCAN:TSOurce": accepts("IMM"),
            "ROUTe:SCAN:LSELect": self._select,
            "READ?": self._read,
        }

    def reset(self) -> None:
        super().reset()
        self._count, self._scanning = 1, False

    def _set_function(self, _suffix: int, argument: str) -> None:
        choice(self._split(argument)[0], "'VOLT'", "'VOLT:DC'")

    def _set_elements(self, _suffix: int, argument: str) -> None:
        self._numbered = "CHAN" in choice(argument, "READ", "READ,CHAN")

    def _set_count(self, _suffix: int, argument: str) -> None:
        self._count = int(number(argument, 1, 55000))

    def _set_scan(self, _suffix: int, argument: str) -> None:
        if len(channels := self._split(argument)[1]) < 2:
            raise ScpiError(-221, "Settings conflict")
        self._scan = channels

    def _select(self, _suffix: int, argument: str) -> None:
        self._scanning = choice(argument, "INT", "NONE") == "INT"

    def _read(self, _suffix: int, _argument: str) -> str:
        if not self._scanning:
            return "+0.00000000E+00" + ",000" * self._numbered  # Its front sockets.
        return self._readings((self._scan * self._count)[: self._count])
