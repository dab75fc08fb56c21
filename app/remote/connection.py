"""One client's bytes as lines, with whatever is not SCPI kept out."""

import contextlib
import re
import socket
import time
from collections import deque
from typing import NamedTuple

from .scpi import LONGEST_LINE

_MOST_WAITING = 10_000
"""Lines. A client that runs further ahead than this is not reading its replies."""
_SEND_TIMEOUT_S = 30.0
_KEEPALIVE = {"TCP_KEEPIDLE": 20, "TCP_KEEPALIVE": 20, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 4}
"""A pulled cable frees the analyser within a minute. The systems differ in their names."""
_FOREIGN = re.compile(rb"[\w!#$%&'*+.^`|~-]+ (/|\S+ HTTP/)|host: |\x16\x03", re.IGNORECASE)
"""How HTTP's first line, its Host header and TLS begin. Any web page can send those here."""


class Line(NamedTuple):
    text: str
    """Of a line that is too long, only enough to show that."""
    arrived_s: float


class Connection:
    def __init__(self, client: socket.socket, address: str) -> None:
        self.socket, self.address = client, address
        self.lines: deque[Line] = deque()
        self.ended = False
        """No more will come."""
        self.refusal = ""
        """Why the client was cut off, if it was."""
        self._begun, self._overlong = b"", False
        client.settimeout(_SEND_TIMEOUT_S)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEPALIVE.items():
            with contextlib.suppress(AttributeError, OSError):
                client.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)

    def receive(self) -> None:
        """Take what has come. Half a line is never carried out, as it may be half a number."""
        try:
            received = self.socket.recv(65536)
        except OSError:
            received = b""
        self.ended = not received
        *whole, rest = (self._begun + received).split(b"\n")
        for line in whole:
            self._take(line)
        if len(rest) > LONGEST_LINE:
            self._take(rest)
            rest, self._overlong = b"", True
        self._begun = rest

    def _take(self, line: bytes) -> None:
        if self._overlong or self.refusal:
            self._overlong = False
        # Looked for before the length, or a long URL would hide it and the body would be run.
        elif _FOREIGN.match(line):
            self._refuse("It sent a web request, not SCPI.")
        elif len(self.lines) >= _MOST_WAITING:
            self._refuse("It sent commands far faster than they can be carried out.")
        elif line.strip() or len(line) > LONGEST_LINE:
            text = line[: LONGEST_LINE + 1].decode("latin-1")
            self.lines.append(Line(text, time.monotonic()))

    def _refuse(self, why: str) -> None:
        self.lines.clear()
        self.ended, self.refusal = True, why
