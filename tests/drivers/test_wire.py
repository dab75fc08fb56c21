"""The simulated instruments refuse what the real ones refuse."""

import socket

import pytest

from sixport.calibration import Kit
from sixport.formats.errors import InputError
from sixport.simulators import Simulator
from sixport.simulators.wire.bench import WireBench


@pytest.mark.parametrize(
    ("role", "lines", "error"),
    [
        ("meter1", ["BOGUS?"], '-113,"Undefined header"'),
        ("meter1", ["*RST", "SENS1:FREQU 1GHZ"], "-113,"),
        ("meter1", ["*RST", "SENS1:FREQ 1GHZ;INIT1"], "-113,"),
        ("meter1", ["INIT1"], '-213,"Init ignored"'),
        ("meter1", ["*RST", "FETC1?"], '-230,"Data corrupt or stale"'),
        ("meter1", ["*RST", "INIT1", "SENS1:FREQ 2GHZ", "FETC1?"], "-230,"),
        ("meter1", ["*RST", "INIT2"], "-114,"),
        ("meter1", ["SENS1:AVER:COUN 2000"], "-222,"),
        ("source", ["FREQ fast"], "-104,"),
        ("source", ["source:frequency:cw 1 GHz;MODE CW"], '+0,"No error"'),
        ("switches", ["ROUT:CLOS (@7)"], "-222,"),
    ],
)
def test_bad_command_has_no_reply_and_queues_an_error(role, lines, error):
    instrument = WireBench(Simulator()).instruments[role]
    instrument.power_up()
    assert [instrument.answer(line) for line in lines] == [None] * len(lines)
    assert instrument.answer("SYST:ERR?").startswith(error)
    assert instrument.answer("SYST:ERR?") == '+0,"No error"'


def test_greeting_and_line_ends_on_a_plain_socket(serve):
    resource = serve(switches="minicircuits-rc4spdt").tables()["switches"]["resource"]
    _, host, port, _ = resource.split("::")
    with socket.create_connection((host, int(port)), 10) as link, link.makefile("rb") as replies:
        link.sendall(b"SETC=1\nSWPORT?\n*IDN?\n")
        lines = [replies.readline() for _ in range(4)]
    assert (host, lines[:3], lines[3][:4]) == ("127.0.0.1", [b"\n", b"1\r\n", b"4\r\n"], b"-99 ")


def test_serial_instruments_are_on_sockets_where_there_are_no_terminals(
    serve, connect, monkeypatch
):
    monkeypatch.setattr("sixport.simulators.wire.server.HAS_TERMINALS", False)
    wire = serve(
        source="windfreak-synthhd", meters="serial-board", switches="lcus", fixture="numato"
    )
    assert wire.tables()["source"]["resource"].endswith("::SOCKET")
    (sweep,) = connect(wire).sweep("isolation", "transmission", [2e9]).sweeps
    truth = wire.simulator.powers("isolation", "transmission", [2e9])
    assert sweep.values == pytest.approx(truth, rel=1e-6)


def test_a_selector_tells_apart_all_the_connections_of_a_kit_of_one_ports():
    standards = {name: {"type": name} for name in ("load", "open", "short")}
    standards["slide"] = {"type": "sliding-short", "positions": 12}
    simulator = Simulator(Kit.from_dict({"standards": standards}))
    with WireBench(simulator, fixture="numato") as wire:
        wiring = wire.tables()["fixture"]["connections"]
    assert len(set(map(frozenset, wiring.values()))) == 3 + 12 + len(["dut", "dut-reversed"])
    with pytest.raises(InputError, match="too few channels for the kit's 17 connections"):
        WireBench(simulator, fixture="minicircuits-rc4spdt")


@pytest.mark.parametrize("meters", ["rs-nrp*2", "keysight-epm*2,scpi,scpi,scpi", "hp", "scpi*x"])
def test_impossible_meters(meters):
    with pytest.raises(InputError):
        WireBench(Simulator(), meters=meters)


@pytest.mark.parametrize("words", ["meter5:cut", "source:stuck", "cut", "meter1:cut@soon"])
def test_impossible_faults(words):
    with pytest.raises(InputError):
        WireBench(Simulator()).add_fault(words)
