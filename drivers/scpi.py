"""SCPI exchanges, each checked against the instrument's error queue."""

import re

from .driver import Driver
from .protocols import InstrumentError
from .settings import ScpiSettings

IDENTITY = r'^[^,;"]*[A-Za-z]{2}[^,;"]*,[^"]*$'
"""An answer to *IDN?, as opposed to a reading or an entry of the error queue."""

_ERROR = r'(?P<code>[+-]?\d+)(?:,\s*"(?P<text>.*)")?'


class Scpi:
    """A driver's link, spoken to in SCPI."""

    def __init__(self, driver: Driver) -> None:
        self._link = driver.link
        self._settings: ScpiSettings = driver.settings
        self._pending: list[str] = []

    def identify(self, models: str = "") -> str:
        """`models` is a pattern for the second field of the identity."""
        fields = [field.strip() for field in self._link.synchronise("*IDN?", IDENTITY).split(",")]
        if not re.search(models, fields[1]):
            problem = f"this is a {fields[0]} {fields[1]}"
            cure = "Correct the resource, or choose the driver for that instrument."
            raise InstrumentError(self._link.describe(problem, cure))
        return ",".join(fields)

    def configure(self, *commands: str) -> None:
        """One line each, since an unknown command spoils the rest of its line."""
        for command in commands:
            if is_query(command):
                self._link.query(command)
            else:
                self._link.write(command)
            self._check_queue(command)

    def exchange(self, *commands: str, extra_s: float = 0.0) -> list[str]:
        """Send commands, and return one reply for each query among them."""
        self.send(*commands)
        return self.receive(extra_s)

    def send(self, *commands: str) -> None:
        """Returns at once. One joined line costs one round trip and cannot stall on Nagle."""
        pending = [command for command in commands if command]
        if self._settings.join_commands:
            line = [
                _rooted(command) for command in [*pending, self._settings.error_query] if command
            ]
            if line:
                (self._link.ask if any(map(is_query, line)) else self._link.write)(";".join(line))
        else:
            while pending and not is_query(pending[0]):
                self._link.write(pending.pop(0))
        self._pending = pending

    def receive(self, extra_s: float = 0.0) -> list[str]:
        if not self._settings.join_commands:
            return self._receive_singly(extra_s)
        count = sum(map(is_query, self._pending))
        if not count and not self._settings.error_query:
            return []
        reply = values = self._link.read(extra_s)
        if self._settings.error_query:
            # An error's text may hold semicolons, and a failed query leaves out its reply.
            entry = self._link.match(rf'(?:(?P<values>[^"]*|"[^"]*");)?{_ERROR}', reply)
            if entry["text"] is None and reply.count(";") != count:
                raise self._link.garbled(reply)
            self._refuse(entry)
            values = entry["values"]
        replies = [value.strip() for value in values.split(";")] if values else []
        if len(replies) != count:
            raise self._link.garbled(reply)
        return replies

    def _receive_singly(self, extra_s: float) -> list[str]:
        replies = []
        for command in self._pending:
            if is_query(command):
                replies.append(self._link.query(command, extra_s))
            else:
                self._link.write(command)
        self._check_queue(self._link.command)
        return replies

    def _check_queue(self, command: str | bytes) -> None:
        if self._settings.error_query:
            reply = self._link.query(self._settings.error_query)
            self._link.command = command
            self._refuse(self._link.match(_ERROR, reply))

    def _refuse(self, entry: re.Match[str]) -> None:
        if int(entry["code"]):
            raise self._link.fault(
                f"it reports error {entry['code']}, {entry['text'] or ''!a}",
                "Check its front panel, and the frequency, level and settings asked of it.",
            )


class ScpiDriver(Driver):
    """A driver with `self.scpi`."""

    def __init__(self, settings: ScpiSettings, role: str) -> None:
        super().__init__(settings, role)
        self.scpi = Scpi(self)


def is_query(command: str) -> bool:
    return command.partition(" ")[0].endswith("?")


def _rooted(command: str) -> str:
    """After a semicolon, a header without a colon would continue the one before."""
    return command if command.startswith((":", "*")) else f":{command}"
