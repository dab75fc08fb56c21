"""What all simulated instruments share: taking bytes, giving replies, and committing faults."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

WIRE_FAULTS = ("refuse", "cut", "timeout", "late", "empty", "garbled", "reboot", "unplug")
"""Any instrument can commit these, as it is about to answer a command."""


@dataclass
class _Plan:
    after: int
    times: float


class Faults:
    """The faults that an instrument has been told to commit."""

    def __init__(self) -> None:
        self._plans: dict[str, _Plan] = {}
        self.committed = 0

    def add(self, kind: str, after: int = 0, times: float = math.inf) -> None:
        """Let `after` chances pass, then take the next `times`."""
        self._plans[kind] = _Plan(after, times)

    def clear(self) -> None:
        self._plans = {}

    def due(self, kind: str) -> bool:
        """Called at each chance."""
        plan = self._plans.get(kind)
        if plan is None or plan.times <= 0:
            return False
        if plan.after > 0:
            plan.after -= 1
            return False
        plan.times -= 1
        self.committed += 1
        return True


class Instrument:
    serial = False
    mute: ClassVar[bool] = False
    """Whether it never replies."""
    lan_devices: ClassVar[Mapping[str, str]] = {}
    """Its device name on each transport that it has besides a raw socket."""
    status_byte = 0
    """What a serial poll gives."""
    greeting: ClassVar[bytes] = b""
    command_pattern: ClassVar[re.Pattern[bytes]] = re.compile(rb"([^\n]*?)\r?\n")
    """One whole command. Its first group is the command without its terminator."""
    reply_end: ClassVar[str] = "\n"
    own_faults: ClassVar[tuple[str, ...]] = ()
    bench_keys: ClassVar[dict[str, Any]] = {}
    """What its table in a bench file needs beyond `resource`, and `driver` if that differs."""

    def __init__(self) -> None:
        self.faults = Faults()

    def power_up(self) -> None:
        """Take on the state that it has when it is switched on."""

    def lose_reply(self) -> None:
        """A command has come before the last reply was read, and that reply is dropped."""

    def talk_in_vain(self) -> None:
        """On GPIB: it has been asked for a reply, and owes none."""

    def spoilt(self, reply: str | bytes) -> tuple[bytes, bytes]:
        """A reply after any fault that is due: what is held back, and what is sent now."""
        due, end = self.faults.due, self.reply_end.encode()
        data = reply if isinstance(reply, bytes) else reply.encode("ascii", "replace") + end
        if due("late"):
            return data, b""
        if due("timeout"):
            return b"", b""
        if due("empty"):
            return b"", end
        if due("garbled"):
            return b"", data[:2] + b"#\xfe" + data[2:]
        return b"", data

    def answer(self, command: str) -> str | bytes | None:
        """Carry out one command. Text is given its terminator; bytes go as they are."""
        raise NotImplementedError
