"""One simulated instrument on a loopback socket or a pseudo-terminal, in a thread of its own."""

import os
import select
import socket
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from .framing import Framing
from .hislip import Hislip
from .instrument import Instrument
from .vxi11 import Vxi11

HAS_TERMINALS = hasattr(os, "openpty")
TRANSPORTS: Mapping[str, type[Framing]] = {"socket": Framing, "vxi11": Vxi11, "hislip": Hislip}


class _Terminal:
    """The far end of a serial port, with a socket's methods."""

    def __init__(self) -> None:
        import tty

        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.name = os.ttyname(self._slave)

    def fileno(self) -> int:
        return self._master

    def recv(self, count: int) -> bytes:
        return os.read(self._master, count)

    def sendall(self, data: bytes) -> None:
        with suppress(BlockingIOError):  # A serial line drops what nobody reads.
            os.write(self._master, data)

    def close(self) -> None:
        os.close(self._master)
        os.close(self._slave)


_Peer = socket.socket | _Terminal


class Server:
    """Where the system has no pseudo-terminals, serial instruments are on sockets too."""

    def __init__(
        self, instrument: Instrument, mute_ones: Sequence["Server"] = (), transport: str = "socket"
    ) -> None:
        """`mute_ones` cannot say when they have obeyed, so each command here waits for them.

        An instrument that lacks the `transport` keeps to its socket or serial port.
        """
        device = instrument.lan_devices.get(transport)
        self._framing = TRANSPORTS[transport] if device else Framing
        self.instrument, self._mute_ones = instrument, mute_ones
        self._busy = threading.Lock()
        self._peers: dict[_Peer, Framing] = {}
        self._listener: socket.socket | None = None
        self._held = b""
        instrument.power_up()
        if instrument.serial and HAS_TERMINALS:
            terminal = _Terminal()
            self._peers[terminal] = Framing(instrument, terminal.sendall)
            self.resource = terminal.name
        else:
            self._listener = socket.create_server(("127.0.0.1", 0))
            port = self._listener.getsockname()[1]
            self.resource = self._framing.resource.format(port=port, device=device)
        self._waker, self._woken = socket.socketpair()
        self._thread = threading.Thread(target=self._serve, name=self.resource, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._waker.close()
        self._thread.join()
        self._woken.close()

    def catch_up(self) -> None:
        """Wait until all that was sent here has been obeyed, however busy the computer."""
        while True:
            with self._busy:
                if not self._ends or not select.select(self._ends, [], [], 0)[0]:
                    return
            time.sleep(0.0005)

    @property
    def _ends(self) -> list[_Peer]:
        return [*self._peers, *filter(None, [self._listener])]

    def _serve(self) -> None:
        try:
            while self._woken not in (ready := self._await_input()):
                for server in self._mute_ones:
                    server.catch_up()
                with self._busy:
                    if ready[0] is self._listener:
                        self._accept(ready[0])
                    else:
                        self._receive(ready[0])
        finally:
            with self._busy:
                self._vanish()

    def _await_input(self) -> list[Any]:
        return select.select([self._woken, *self._ends], [], [])[0]

    def _accept(self, listener: socket.socket) -> None:
        with suppress(OSError):
            peer, _ = listener.accept()
            self._peers[peer] = self._framing(self.instrument, peer.sendall)
            peer.settimeout(5)
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            peer.sendall(self.instrument.greeting)

    def _receive(self, peer: _Peer) -> None:
        try:
            if not (data := peer.recv(4096)):
                raise ConnectionError
            for command in self._peers[peer].commands(data):
                self._obey(peer, command.decode("latin-1"))
                if peer not in self._peers:
                    break
        except OSError:
            self._cut(peer)

    def _obey(self, peer: _Peer, command: str) -> None:
        due = self.instrument.faults.due
        if due("refuse") or due("unplug"):
            self._vanish()
        elif due("reboot"):
            self.instrument.power_up()
            self._cut(peer)
        elif due("cut"):
            self._cut(peer)
        else:
            # A late reply comes at the worst moment: just as the next command's is expected.
            late, reply = self._held, self.instrument.answer(command)
            self._held, data = (b"", b"") if reply is None else self.instrument.spoilt(reply)
            self._peers[peer].deliver(late, data)

    def _cut(self, peer: _Peer) -> None:
        """A serial line has no connection to lose: there, only the command is lost."""
        if isinstance(peer, socket.socket) and self._peers.pop(peer, None) is not None:
            peer.close()

    def _vanish(self) -> None:
        ends, self._listener, self._peers = self._ends, None, {}
        for end in ends:
            end.close()
