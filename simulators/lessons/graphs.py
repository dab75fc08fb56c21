"""The flow graphs that the lesson starts from, and where their nodes are drawn."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..flowgraph import FlowGraph
from ..kuhn import COPY
from ..two_coupler import CENTRE_HZ, Imperfections, two_coupler_circuit
from .circuits import chain_sketch, four_port_sketch, two_coupler_sketch
from .sketch import Sketch


@dataclass(frozen=True)
class Example:
    text: str
    source: str
    sink: str
    places: Mapping[str, complex] = field(default_factory=dict)
    circuit: Sketch = field(default_factory=Sketch)

    @property
    def graph(self) -> FlowGraph:
        return FlowGraph.parse(self.text, self.source, self.sink)


def _two_coupler(size: float) -> Example:
    circuit = two_coupler_circuit(Imperfections.of(size), 1)
    graph = FlowGraph.of_circuit(circuit, CENTRE_HZ, "source", "b")
    rows = (
        "sensor_r.1 first.2 - - - second.3 slide.2",
        "source.in - - - slide.1 - short.1",
        "- - first.3 second.1 - - -",
        "sensor_a.1 first.4 - - sensor_b.1 second.4 -",
        "- - - - - sensor_b.2 b.out",
    )
    places = {
        node: complex(1.5 * x, -y)
        for y, row in enumerate(rows)
        for x, node in enumerate(row.split())
        if node != "-"
    }
    return Example(graph.text, graph.source, graph.sink, places, two_coupler_sketch())


_TWO_PORT = """\
bg -> a1: 1
a1 -> b1: S11 = 0.3@60
a1 -> b2: S21 = 0.8@-30
a2 -> b1: S12 = 0.5@-30
a2 -> b2: S22 = 0.2@120
b1 -> a1: Γg = 0.2
"""
_GENERATOR = "Generator\nbg, Γg"
_LADDER = {"bg": -1 + 1j, "a1": 1j, "b1": 0j, "b2": 1.5 + 1j, "a2": 1.5 + 0j}

GRAPHS: Mapping[str, Example] = {
    "A two-port between Γg and Γs": Example(
        _TWO_PORT + "b2 -> a2: Γs = 0.1j",
        "bg",
        "b2",
        _LADDER,
        chain_sketch(_GENERATOR, "Two-port\nS", "Load\nΓs"),
    ),
    "A load on a generator": Example(
        "bg -> a1: 1\na1 -> b1: Γ = 0.5\nb1 -> a1: Γg = 0.2",
        "bg",
        "b1",
        _LADDER,
        chain_sketch(_GENERATOR, "Load\nΓ"),
    ),
    "Two two-ports in cascade": Example(
        _TWO_PORT + "b2 -> a2: R11 = 0.4\nb2 -> b3: R21 = 0.7@-90\na3 -> a2: R12 = 0.7@-90\n"
        "a3 -> b3: R22 = 0.4\nb3 -> a3: Γs = 0.1j",
        "bg",
        "b3",
        _LADDER | {"b3": 3 + 1j, "a3": 3 + 0j},
        chain_sketch(_GENERATOR, "Two-port\nS", "Two-port\nR", "Load\nΓs"),
    ),
    "A four-port reflectometer": Example(
        "bg -> device: S21 = 0.707\nbg -> short: S31 = -0.707j\nbg -> meter: S41 = 0.02\n"
        "device -> echo: Γ = 0.5@45\necho -> device: S22 = 0.05\necho -> meter: S42 = -0.707j\n"
        "short -> back: -1\nback -> short: S33 = 0.05\nback -> meter: S43 = 0.707",
        "bg",
        "meter",
        {"bg": 0j, "device": 1 + 1j, "echo": 2 + 1j, "short": 1 - 1j, "back": 2 - 1j, "meter": 3},
        four_port_sketch(),
    ),
    "The two-coupler reflectometer, parts off by 0.05": _two_coupler(0.05),
}


def layout(graph: FlowGraph, known: Mapping[str, complex]) -> dict[str, complex]:
    """A place for every node. Known nodes stay; a split node's copies gather round its place."""
    places = {node: complex(known[node]) for node in graph.nodes if node in known}
    parents = {node: _parent(node) for node in graph.nodes}
    fresh = [name for name in dict.fromkeys(parents.values()) if name not in known]
    centre = np.mean(list(places.values())) if places else 0j
    radius = max((abs(place - centre) for place in places.values()), default=1.0) + 0.5
    ring = centre - radius * np.exp(-2j * np.pi * np.arange(len(fresh)) / max(1, len(fresh)))
    homes = {**known, **dict(zip(fresh, ring, strict=True))}
    for node, parent in parents.items():
        if node in places:
            continue
        if COPY in node:
            number = int(node.rpartition(COPY)[2])
            shift = 0.3 * np.sqrt(number) * np.exp(1j * (2.4 * number - 1.6))
        else:
            shift = {" in": -0.6 + 0.3j, " out": 0.6 + 0.3j}.get(node.removeprefix(parent), 0)
        places[node] = complex(homes[parent] + shift)
    return places


def _parent(node: str) -> str:
    return node.partition(COPY)[0].partition(" ")[0]
