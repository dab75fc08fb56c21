"""The socket on which one client at a time controls the analyser."""

import contextlib
import ipaddress
import select
import socket
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Self

from ...calibration import Calibration, Kit
from ...drivers.manual import Operator
from ...formats.errors import InputError, excerpt
from ..session.session import Session
from .connection import Connection, Line
from .instrument import Instrument
from .runner import Runner

LOOPBACK, PORT = "127.0.0.1", 5025
NO_PASSWORD = "SCPI has no password: anyone who can reach this port can turn the RF on."
_POLL_S = 0.02
_LONGEST_READING_S = 15.0
"""A stopped sweep ends after its reading. One that hangs must not hold up the end."""
_IMPATIENT_S = 0.05
"""A second *OPC? that comes later than this after the first was sent because of a timeout."""


class Server:
    """Listens from the moment that it is made. Raises InputError if it cannot."""

    def __init__(
        self,
        runner: Runner,
        host: str = LOOPBACK,
        port: int = PORT,
        save_calibration: Path | None = None,
    ) -> None:
        self._runner, self._listener = runner, _listen(host, port)
        self.host, self.port = self._listener.getsockname()
        self.instrument = Instrument(runner, save_calibration)
        self._closing = threading.Event()
        self._client: Connection | None = None
        self._thread = threading.Thread(target=self._serve, name="sixport remote", daemon=True)

    @property
    def resource(self) -> str:
        """Its name for VISA."""
        anywhere = ipaddress.ip_address(self.host).is_unspecified
        return f"TCPIP::{socket.gethostname() if anywhere else self.host}::{self.port}::SOCKET"

    @property
    def is_local(self) -> bool:
        return ipaddress.ip_address(self.host).is_loopback

    def start(self) -> Self:
        self._thread.start()
        return self

    def wait(self) -> None:
        """Until it is closed from another thread, or the program is interrupted."""
        while self._thread.is_alive():
            self._thread.join(0.25)  # On Windows, Ctrl-C does not end a wait that has no limit.

    def close(self) -> None:
        """Send the client away and stop listening. A sweep in hand is asked to stop."""
        self._closing.set()
        if client := self._client:
            with contextlib.suppress(OSError):
                client.socket.shutdown(socket.SHUT_RDWR)
        self.wait()
        self._listener.close()

    def _serve(self) -> None:
        while not self._closing.is_set():
            if select.select([self._listener], [], [], 5 * _POLL_S)[0]:
                with contextlib.suppress(OSError):  # The client has gone, or the window has.
                    client, (address, _) = self._listener.accept()
                    with client:
                        self._client = Connection(client, address)
                        self._attend(self._client)

    def _attend(self, client: Connection) -> None:
        in_control = False
        try:
            while (client.lines or not client.ended) and not self._closing.is_set():
                self._poll(client, 0 if client.lines else 5 * _POLL_S)
                if client.lines and not in_control:
                    in_control = True
                    self.instrument.take_control(client.address)
                if client.lines:
                    self._answer(client, client.lines.popleft())
        finally:
            if in_control:
                self._runner.call(self.instrument.release)
            if client.refusal:
                self._tell(f"{client.address} was cut off. {client.refusal}")

    def _answer(self, client: Connection, line: Line) -> None:
        reply = self.instrument.execute(line.text, lambda: self._wait_until_idle(client))
        # PyMeasure asks again each time that it times out, but reads only one reply.
        if line.text.strip().upper() == "*OPC?":
            self._poll(client, 0)
            again = client.lines[0] if client.lines else line
            if again.text == line.text and again.arrived_s - line.arrived_s > _IMPATIENT_S:
                return
        if reply:
            client.socket.sendall(reply)

    def _wait_until_idle(self, client: Connection) -> None:
        while not self.instrument.idle.wait(_POLL_S):
            self._poll(client, 0)
            if client.ended or self._closing.is_set():
                raise ConnectionAbortedError

    def _poll(self, client: Connection, timeout_s: float) -> None:
        """Take the client's bytes, and turn anyone else away."""
        if client.ended:
            return  # Whoever comes next is no second controller, and waits for a moment.
        ready = select.select([client.socket, self._listener], [], [], timeout_s)[0]
        if client.socket in ready:
            client.receive()
        elif ready:
            with contextlib.suppress(OSError):
                other, (address, _) = self._listener.accept()
                other.close()
                self._tell(f"{address} was turned away, because {client.address} is connected.")

    def _tell(self, words: str) -> None:
        emit = self._runner.session.message.emit
        self._runner.call(lambda: emit(f"Remote control: {words}", "warning"))


def _listen(host: str, port: int) -> socket.socket:
    if not host.strip():  # To a socket that means every address.
        raise InputError(f"Give an address to listen on, such as {LOOPBACK}.")
    if not 0 <= port <= 65535:
        raise InputError(f"There is no port {port}. Give 1 to 65535, or 0 for any that is free.")
    try:
        listener = socket.create_server((host, port))
    except (OSError, TypeError, UnicodeError) as error:
        why = str(getattr(error, "strerror", error)).partition(" (")[0]
        raise InputError(
            f"Cannot listen on port {port} of {excerpt(host)}: {why}. Choose a free port, and an "
            "IPv4 address of this computer."
        ) from error
    listener.setblocking(False)
    return listener


@contextlib.contextmanager
def serve(
    bench: str | Path,
    calibration: str | Path | None = None,
    *,
    kit: Kit | None = None,
    device: str | Path | None = None,
    host: str = LOOPBACK,
    port: int = PORT,
    save_calibration: str | Path | None = None,
    log: Callable[[str], object] = lambda _: None,
) -> Iterator[Server]:
    """Open a bench, and be a SCPI instrument for the length of a block.

    A client's calibration uses `kit`, or else that of `calibration`, and is written to
    `save_calibration`. `device` is what the built-in simulator connects. `log` takes each message
    for the operator, on any thread.
    """
    loaded = Calibration.load(calibration) if calibration else None
    session = Session(kit or (loaded and loaded.kit))
    session.message.connect(lambda words, _role: log(words))
    with session.connected(bench, device=device or "antenna") as analyser:
        if device and not analyser.simulator:
            raise InputError("A device can be named only for the built-in simulator. Leave it out.")
        if loaded and calibration:
            loaded.architecture.check_readings(analyser.blank_readings, "The calibration")
            if loaded.simulated and not analyser.simulated:
                raise InputError(f"{calibration} is the simulator's. Give one of this bench.")
            session.adopt_calibration(loaded, Path(calibration))
        target = Path(save_calibration) if save_calibration else None
        with serving(session, host, port, target) as server:
            yield server


@contextlib.contextmanager
def serving(
    session: Session, host: str = LOOPBACK, port: int = PORT, save_calibration: Path | None = None
) -> Iterator[Server]:
    """Give a session and its open bench to remote clients for the length of a block."""
    analyser = session.require()
    fixture, server = analyser.fixture, Server(Runner(session), host, port, save_calibration)
    if analyser.manual:  # The client tells its own operator what to connect.
        analyser.fixture = Operator(lambda _: None)
    try:
        yield server.start()
    finally:
        server.close()
        server.instrument.idle.wait(_LONGEST_READING_S)
        analyser.fixture = fixture
