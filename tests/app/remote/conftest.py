import functools
import threading
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import run_steps
from scpi_client import Client

from sixport.app.remote.server import serving
from sixport.app.session.session import Session
from sixport.calibration import Kit, calibrate
from sixport.measurement import calibration_steps
from sixport.simulators import Simulator

HERTZ = np.linspace(1.8e9, 2.8e9, 11)


@functools.cache
def calibrated(analyser):
    simulator, kit = Simulator(analyser=analyser), Kit.default()
    steps = calibration_steps(kit, architecture=simulator.architecture)
    return calibrate(kit, run_steps(simulator, steps, HERTZ))


@pytest.fixture
def lab():
    """Starts a server on the simulator, and connects to it."""
    with ExitStack() as stack:

        def start(device="antenna", analyser="switched", calibration=True, **options):
            session = Session()
            bench = stack.enter_context(session.connected(f"simulator:{analyser}", device=device))
            if calibration:
                session.adopt_calibration(calibrated(analyser), "saved.sixcal")
            server = stack.enter_context(serving(session, "127.0.0.1", 0, **options))
            simulator = bench.fixture.simulator
            return SimpleNamespace(
                session=session,
                server=server,
                simulator=simulator,
                connect=lambda: stack.enter_context(Client(server.port)),
                truth=lambda hertz=HERTZ: simulator.device.s(hertz),
            )

        yield start


@pytest.fixture
def stall(monkeypatch):
    """Makes a simulator's first meter wait, with the RF on, until `go` is set."""
    gate = SimpleNamespace(reading=threading.Event(), go=threading.Event())

    def stall(simulator):
        fetch = simulator.meters[0].fetch

        def slow():
            gate.reading.set()
            gate.go.wait(30)
            return fetch()

        monkeypatch.setattr(simulator.meters[0], "fetch", slow)
        return gate

    yield stall
    gate.go.set()
