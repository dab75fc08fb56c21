from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from sixport.simulators.circuits.circuit import Joint, joints
from sixport.simulators.junction import EXAMPLES, PORTS, Junction
from sixport.simulators.lessons.circuits import junction_sketch
from sixport.simulators.lessons.sketch import sketch


def check_layout(drawn):
    for a, b in combinations(drawn.blocks.values(), 2):
        assert a.column != b.column or abs(a.row - b.row) > 0.999
    for wire in drawn.wires:
        left, right = (drawn.blocks[name] for name in wire.ends)
        assert left is right or right.column - left.column == len(wire.rows) + 1
        for column, row in enumerate(wire.rows, left.column + 1):
            assert all(abs(b.row - row) > 0.5 for b in drawn.blocks.values() if b.column == column)


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_port_of_a_junction_is_drawn_once(name):
    junction = Junction.load(name)
    drawn = junction_sketch(junction)
    check_layout(drawn)
    assert drawn.blocks.keys() >= {*junction.circuit.parts, *PORTS}
    ends = Counter(
        f"{block}.{port}".rstrip(".")
        for wire in drawn.wires
        for block, port in zip(wire.ends, wire.ports, strict=True)
        if not drawn.blocks[block].is_node
    )
    assert ends == Counter(port for joint in junction.circuit.joints for port in joint.ports)
    assert drawn.blocks["source"].column == 0


def test_a_chain_is_a_straight_line():
    drawn = sketch(joints("b.2 meter1", "a.2 b.1", "source a.1"))
    assert [drawn.blocks[name].column for name in ("source", "a", "b", "meter1")] == [0, 1, 2, 3]
    assert {block.row for block in drawn.blocks.values()} == {0}


@pytest.mark.parametrize("seed", range(20))
def test_any_tangle_has_a_layout(seed):
    """With loops, parts joined to themselves, and islands."""
    ports = [*PORTS, *(f"p{n}.{port}" for n in range(7) for port in (1, 2, 3))]
    shuffled = np.random.default_rng(seed).permutation(ports).tolist()
    pairs = [Joint(tuple(shuffled[n : n + 2])) for n in range(3, len(ports), 2)]
    check_layout(sketch([Joint(tuple(shuffled[:3]), series=True), *pairs]))
