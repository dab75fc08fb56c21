"""The power bars and the analyser's diagram, kept live."""

import numpy as np
from PyQt6.QtWidgets import QWidget

from ....formats.arrays import Real
from ....formats.quantities import format_frequency
from ....measurement.analyser import USUAL_RANGE_W
from ..diagram import AnalyserDiagram
from ..display import Display
from ..fields import row
from ..live import Progress
from ..power_bars import Level, PowerBars
from ..readouts import shown_hz
from ..station import Station


class MetersPanel(QWidget):
    """The bars show the marker's frequency or, during a slow sweep, the point just read."""

    def __init__(self, station: Station, display: Display) -> None:
        super().__init__()
        self.station, self.display = station, display
        self.bars, self.diagram = PowerBars(), AnalyserDiagram()
        layout = row(self.bars, self.diagram)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self.setFixedHeight(max(self.bars.minimumSizeHint().height(), 118))
        station.progressed.connect(self._show_progress)
        station.activity_changed.connect(self._show_path)
        station.state.setup_changed.connect(self._show_path)
        display.changed.connect(self.refresh)

    def refresh(self) -> None:
        display, result = self.display, self.display.state.shown
        if result is None:
            self.bars.set_levels([], "")
        elif display.state.preview is None:
            frequency_hz, values, units = result.meters(display.parameter)
            index = int(np.argmin(np.abs(frequency_hz - display.markers[display.active])))
            self._show(shown_hz(frequency_hz, index), values[index], units)

    def _show_progress(self, progress: Progress) -> None:
        if (analyser := self.station.analyser) is None:
            return
        index, units = len(progress.values) - 1, tuple(meter.unit for meter in analyser.meters)
        self._show(shown_hz(progress.frequency_hz, index), progress.values[index], units)
        self.diagram.set_mode(progress.mode)

    def _show(self, frequency_hz: float, values: Real, units: tuple[str, ...]) -> None:
        analyser = self.station.analyser
        ranges = analyser.ranges if analyser else [USUAL_RANGE_W] * 4
        levels = list(map(Level.of, values.tolist(), units, ranges))
        self.bars.set_levels(levels, f"Meters at {format_frequency(frequency_hz)}")

    def _show_path(self) -> None:
        now = self.station.state.mode, self.station.sweeping
        if now != (self.diagram.mode, self.diagram.live):
            self.diagram.set_mode(*now)
