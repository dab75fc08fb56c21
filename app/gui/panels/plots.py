"""A plot of one quantity of one parameter over frequency."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from PyQt6.QtWidgets import QComboBox, QWidget

from ....formats.arrays import Real
from ....formats.errors import InputError
from ....formats.quantities import w_to_dbm
from ....formats.sparameters import SParameters
from ....measurement.analysis import traces
from ....measurement.analysis.arithmetic import time_domain
from ....measurement.analysis.searches import bandwidth
from ....measurement.analysis.time_domain import impulse_response
from ....measurement.analysis.traces import Trace
from ....measurement.result import PARAMETERS
from .. import theme
from ..charts.plot import Plot
from ..trace_view import TraceView
from ..widgets.fields import column, row
from .round_chart import absence


@dataclass(frozen=True)
class _Format:
    quantities: tuple[str, ...]
    least_span: float
    floor: float = -np.inf
    ceiling: float = np.inf
    reflection_only: bool = False


METERS, TIME = "Meter readings", "Time domain"
FORMATS = {
    "Magnitude, dB": _Format(("db",), 1.0),
    "Magnitude": _Format(("magnitude",), 0.05, 0.0),
    "Phase, °": _Format(("phase_deg",), 10.0),
    "VSWR": _Format(("vswr",), 0.2, 1.0, 10.0, True),
    "R and X, Ω": _Format(("resistance_ohm", "reactance_ohm"), 5.0, -1000.0, 1000.0, True),
    "Group delay, ns": _Format(("group_delay_ns",), 0.1),
    TIME: _Format((), 0.05, 0.0),
    METERS: _Format((), 1.0),
}
_ROLES = ("trace", "trace2")
_curve = lru_cache(maxsize=64)(traces.curve)  # A marker's drag redraws the same curves.


def draw_meters(
    plot: Plot, labels: Sequence[str], frequency_hz: Real, values: Real, units: Sequence[str]
) -> None:
    """Raw readings (F, M), with each meter's label and unit."""
    legend = []
    for meter, (name, unit) in enumerate(zip(labels, units, strict=True)):
        y = w_to_dbm(values[:, meter]) if unit == "W" else 1e3 * values[:, meter]
        plot.set_curve(f"meter {meter + 1}", frequency_hz, y, theme.meter_role(meter), width=1.6)
        legend.append((f"{name}, {'dBm' if unit == 'W' else 'mV'}", theme.meter_role(meter)))
    plot.set_legend(legend)


class PlotPane(QWidget):
    def __init__(self, view: TraceView, format_name: str) -> None:
        super().__init__()
        self.view = view
        self.plot = Plot(hertz=True)
        self.parameter, self.format = QComboBox(), QComboBox()
        self.parameter.addItems(PARAMETERS)
        self.parameter.setToolTip("The parameter on this plot")
        self.format.addItems(FORMATS)
        self.format.setToolTip("What to plot. The shaded band is the 95 % interval.")
        self.format.setCurrentText(format_name)
        layout = column(row(self.parameter, self.format, None), self.plot)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        self.setLayout(layout)
        self.parameter.currentTextChanged.connect(self._rescale)
        self.format.currentTextChanged.connect(self._rescale)
        self.plot.dragged.connect(self._move_marker)
        self.plot.clicked.connect(lambda x: self._move_marker(view.active, x))
        view.followed.connect(self.follow)
        view.changed.connect(self.refresh)

    def refresh(self) -> None:
        if self.isHidden():
            return
        plot, name, parameter = self.plot, self.format.currentText(), self.parameter.currentText()
        result, form = self.view.session.shown, FORMATS[name]
        plot.clear()
        plot.least_span, plot.floor, plot.ceiling = form.least_span, form.floor, form.ceiling
        plot.set_hertz(name != TIME)
        span = None
        if name == METERS and result:
            draw_meters(plot, result.architecture.meter_labels, *result.meters(parameter))
            self._draw_markers(*plot.curve(f"meter {result.architecture.meters}"))
        elif name == TIME:
            span = self._draw_time(parameter)
        elif form.reflection_only and parameter[1] != parameter[2]:
            plot.set_notice("This is a property of a reflection. Choose S11 or S22.")
        else:
            span = self._draw(parameter, form.quantities)
        if not plot.names():
            plot.set_notice(absence(result, parameter))
        plot.fit(span)

    def showEvent(self, a0: object) -> None:
        self.refresh()

    def _traces(self, parameter: str) -> list[tuple[str, str, Trace]]:
        """Names, roles and traces: the overlays, then the result on top."""
        view = self.view
        found = [(o.name, o.role, o.trace(parameter, view.reference_ohm)) for o in view.overlays]
        found.append((parameter, "trace", view.trace(parameter)))
        return [(name, role, trace) for name, role, trace in found if trace]

    def _draw(self, parameter: str, quantities: tuple[str, ...]) -> tuple[float, float] | None:
        shown, plot = self._traces(parameter), self.plot
        if not shown or not quantities:
            return None
        for number, (_, role, trace) in enumerate(shown):
            for part, quantity in enumerate(quantities):
                if role == "trace":
                    self._draw_result(trace, quantity, _ROLES[part])
                else:
                    name = f"overlay {number}.{part}"
                    self._draw_band(name, trace, quantity, role)
                    x, y = trace.frequency_hz, _curve(trace, quantity).value
                    plot.set_curve(name, x, y, role, width=1, dashed=part > 0)
        marked = self.view.marked_overlay()
        top = (marked and marked.trace(parameter, self.view.reference_ohm)) or shown[-1][2]
        x, y = top.frequency_hz, _curve(top, quantities[0]).value
        self._draw_markers(x, y)
        self._draw_limits(parameter, quantities, x)
        if self.view.show["bandwidth"] and quantities == ("db",):
            band = bandwidth(top)
            edges = np.array([hz for hz in (band.low_hz, band.high_hz) if hz is not None])
            plot.set_curve("bandwidth", edges, np.interp(edges, x, y), "text", width=1, dashed=True)
        legend = [(name, role) for name, role, _ in shown if role != "trace"]
        plot.set_legend([*zip("RX", _ROLES, strict=True)] * (len(quantities) - 1) + legend)
        session = self.view.session
        span = session.plan.frequency_hz if session.preview else x
        return float(span[0]), float(span[-1])

    def _draw_result(self, trace: Trace, quantity: str, role: str) -> None:
        x, curve = trace.frequency_hz, _curve(trace, quantity)
        self._draw_band(quantity, trace, quantity, role)
        self.plot.set_curve(quantity, x, curve.value, role)
        result = self.view.session.shown
        if result and result.measurement and (flagged := result.measurement.flagged).any():
            self.plot.set_crosses(f"flagged {quantity}", x[flagged], curve.value[flagged])

    def _draw_band(self, name: str, trace: Trace, quantity: str, role: str) -> None:
        if self.view.show["uncertainty"] and trace.covariance is not None:
            curve = _curve(trace, quantity)
            self.plot.set_band(f"band {name}", trace.frequency_hz, curve.low, curve.high, role)

    def _draw_markers(self, x: Real, y: Real) -> None:
        for name, hertz in self.view.markers.items():
            index = np.argmin(np.abs(x - hertz))
            self.plot.set_marker(name, x[index], y[index], name == self.view.active)

    def _draw_limits(self, parameter: str, quantities: tuple[str, ...], x: Real) -> None:
        for number, limit in enumerate(self.view.limits.limits if self.view.limits else ()):
            if limit.parameter == parameter.lower() and limit.quantity in quantities:
                ends = np.array([limit.start or x[0], limit.stop or x[-1]])
                for side, level in (("min", limit.min), ("max", limit.max)):
                    if level is not None:
                        self.plot.set_limit(f"limit {number} {side}", ends, level, side == "max")

    def _draw_time(self, parameter: str) -> tuple[float, float] | None:
        shown, span = self._traces(parameter), None
        for number, (_, role, trace) in enumerate(shown):
            try:
                data = SParameters(trace.frequency_hz, trace.s[:, None, None], np.array(50.0))
                time_s, magnitude = time_domain(data)
            except InputError as error:
                self.plot.set_notice(str(error))
                continue
            self.plot.set_curve(f"time {number}", 1e9 * time_s, magnitude[:, 0, 0], role)
            span = tuple(1e9 * t for t in impulse_response(trace).span_s)
            legend = [(name, role) for name, role, _ in shown[:-1]]
            self.plot.set_legend([(f"{shown[-1][0]}: magnitude against ns", role), *legend])
        return span

    def _rescale(self) -> None:
        self.refresh()
        self.plot.reset_view()

    def follow(self, parameter: str) -> None:
        if parameter == "S21" and FORMATS[self.format.currentText()].reflection_only:
            self.format.setCurrentText("Phase, °")
        self.parameter.setCurrentText(parameter)

    def _move_marker(self, name: str, hertz: float) -> None:
        if self.format.currentText() != TIME:
            self.view.move_marker(name, hertz)
