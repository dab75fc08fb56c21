"""Lesson 1: from four ports to six."""

from ....simulators.lessons.circuits import ports_sketch
from ....simulators.lessons.ports import JUNCTIONS, clues
from ..charts.geometry import ring
from ..charts.smith import SmithChart
from ..diagrams.circuit import CircuitView
from ..widgets.fields import column
from .page import Page, choice, labelled, number, readout

_WORDS = """\
A power meter cannot see phase. But let a coupler add the wave from the device to a fixed wave \
from a short, and the meter reads |Γ − q|², where q is a point fixed by the circuit. So one \
reading gives the distance of Γ from q: a circle.

A second meter gives a second circle, and two circles cross twice. A third settles it. With the \
source, the device and a reference meter for the source's level, that makes six ports. The \
junction of couplers and a short saves one meter: it moves the short by λ/8 and reads meter 2 \
again, which then serves as meter 3.

Drag Γ, then add the meters one by one."""

_METERS = ("One meter: four ports", "Two meters: five ports", "Three meters: the six-port")


class PortsPage(Page):
    def __init__(self) -> None:
        super().__init__()
        self.gamma = 0.3 + 0.4j
        self.meters = choice("Meters", _METERS, self._build)
        self.junction = choice("Junction", JUNCTIONS, self._build)
        self.result, self.circuit = readout(), CircuitView()
        self.chart = SmithChart(radius=1.7)
        self.chart.dragged.connect(lambda _, point: self._move(point))
        self.chart.clicked.connect(self._move)
        controls = (labelled(self.meters, self.junction), self.result, None)
        self.arrange("From four ports to six", _WORDS, controls, column(self.circuit, self.chart))
        self._build()

    def _build(self) -> None:
        junction, meters = self.junction.currentText(), self.meters.currentIndex() + 1
        self.circuit.set_sketch(ports_sketch(junction, meters))
        self._show()

    def _move(self, gamma: complex) -> None:
        self.gamma = gamma
        self._show()

    def _show(self) -> None:
        found = clues(self.gamma, self.meters.currentIndex() + 1, self.junction.currentText())
        circles = list(zip(found.q_points, found.radii, strict=True))
        self.chart.set_circles([ring(*circle) for circle in circles], found.q_points)
        self.chart.set_points("candidates", found.candidates, "bad", shape="ring", size=11)
        self.chart.set_handle("gamma", self.gamma, "trace", "Γ")
        lines = [f"The device: Γ = {number(self.gamma)}", ""]
        lines += [
            f"Meter {i}: Γ is {radius:.3f} from q{i} = {number(q, 2)}"
            for i, (q, radius) in enumerate(circles, 1)
        ]
        lines += ["", found.verdict, *(f"Γ = {number(point)}" for point in found.candidates)]
        self.result.setText("\n".join(lines))
