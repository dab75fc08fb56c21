"""A Prologix GPIB adapter, and the instruments on its bus."""

import re
import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor

from .instrument import Instrument

PROLOGIX_TRANSPORTS = ("prologix", "prologix-usb")
_SETTINGS = {
    "mode": (0, 1),
    "auto": (1, 1),
    "eoi": (0, 1),
    "eos": (0, 3),
    "eot_enable": (0, 1),
    "eot_char": (0, 255),
    "read_tmo_ms": (1200, 3000),
    "savecfg": (1, 1),
}
"""Each setting's value at power-up, as another program might have left it, and its highest."""
_TERMINATORS = ("\r\n", "\r", "\n", "")


class _Device:
    """An instrument on the bus. It works in its own time, and keeps its reply until asked."""

    def __init__(self, instrument: Instrument) -> None:
        self.instrument, self.present = instrument, True
        self._worker = ThreadPoolExecutor(1)
        self._changed = threading.Condition()
        self._output = self._held = b""
        self._messages = self._waiting = 0

    def listen(self, message: str) -> None:
        due = self.instrument.faults.due
        self.present = self.present and not (due("refuse") or due("unplug"))
        if not self.present or due("cut"):
            return
        if due("reboot"):
            self.clear()
            self.instrument.power_up()
            return
        for command in message.splitlines():
            if self.clear():
                self.instrument.lose_reply()
            with self._changed:
                self._waiting += 1
            done = self._worker.submit(self._obey, command, self._messages)
            if self.instrument.mute:
                done.result()

    def clear(self) -> bool:
        """Drop its reply, even one that is not ready. Returns whether one was waiting."""
        with self._changed:
            unread, self._output, self._messages = self._output, b"", self._messages + 1
        return bool(unread)

    def talk(self, wait_s: float, most: int | None) -> tuple[bytes, bool]:
        """What it has to say within that time, and whether that ends its message."""
        with self._changed:
            if not (self._output or self._waiting):
                self.instrument.talk_in_vain()
            self._changed.wait_for(lambda: self._output, wait_s)
            said = self._output[:most]
            self._output = self._output[len(said) :]
            return said, bool(said) and not self._output

    def poll(self) -> bytes:
        with self._changed:
            self._changed.wait_for(lambda: not self._waiting, 0.05)
        return b"%d\r\n" % self.instrument.status_byte if self.present else b""

    def close(self) -> None:
        self._worker.shutdown(wait=False, cancel_futures=True)

    def _obey(self, command: str, message: int) -> None:
        reply = self.instrument.answer(command)
        held, data = (b"", b"") if reply is None else self.instrument.spoilt(reply)
        with self._changed:
            if message == self._messages and (data or held):
                # A late reply outlasts a device clear, and comes just before the next one.
                self._output, self._held = data and self._held + data, held
            self._waiting -= 1
            self._changed.notify_all()


class Prologix(Instrument):
    """The fault `split` ends a read after a few bytes, as if the instrument had paused."""

    own_faults = ("split",)
    command_pattern = re.compile(rb"((?:\x1b.|[^\x1b\r\n])*)[\r\n]", re.DOTALL)
    reply_end = "\r\n"

    def __init__(self, instruments: Mapping[int, Instrument], usb: bool) -> None:
        super().__init__()
        self.serial, self.eeprom_writes = usb, 0
        self._devices = {str(address): _Device(each) for address, each in instruments.items()}
        for instrument in instruments.values():
            instrument.power_up()

    def power_up(self) -> None:
        self._address = "5"
        self._settings = {name: first for name, (first, _) in _SETTINGS.items()}

    def close(self) -> None:
        for device in self._devices.values():
            device.close()

    def answer(self, command: str) -> str | bytes | None:
        if command.startswith("++"):
            name, _, argument = command[2:].partition(" ")
            return self._own(name, argument.strip())
        if command and self._device:
            message = re.sub(r"(?s)\x1b(.)|\+", lambda found: found[1] or "", command)
            self._device.listen(message + _TERMINATORS[self._settings["eos"]])
        return self._read() if command and self._settings["auto"] else None

    @property
    def _device(self) -> _Device | None:
        return self._devices.get(self._address) if self._settings["mode"] else None

    def _own(self, name: str, argument: str) -> str | bytes | None:
        if name == "ver":
            return f"Prologix GPIB-{'USB' if self.serial else 'ETHERNET'} Controller, SIMULATED"
        if name == "read":
            return self._read()
        if name == "spoll":
            return (self._device and self._device.poll()) or None
        if name == "addr" or name in _SETTINGS:
            return self._set(name, argument)
        if name == "clr" and self._device:
            self._device.clear()
        return None if name in ("clr", "ifc") else "Unrecognized command"

    def _set(self, name: str, argument: str) -> str | None:
        if not argument:
            return self._address if name == "addr" else str(self._settings[name])
        if name == "addr":
            self._address = argument
        elif argument.isdecimal() and int(argument) <= _SETTINGS[name][1]:
            self._settings[name] = int(argument)
        else:
            return "Unrecognized command"
        self.eeprom_writes += self._settings["savecfg"]
        return None

    def _read(self) -> bytes | None:
        wait_s = self._settings["read_tmo_ms"] / 1000
        if not (self._device and self._device.present):
            threading.Event().wait(wait_s)
            return None
        said, ended = self._device.talk(wait_s, 5 if self.faults.due("split") else None)
        mark = bytes([self._settings["eot_char"]]) * (ended and self._settings["eot_enable"])
        return said + mark or None
