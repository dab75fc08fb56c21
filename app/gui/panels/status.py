"""What is always in sight: simulated or not, the calibration's state, warnings and the verdict."""

from pathlib import Path

import numpy as np
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QPlainTextEdit, QProgressBar, QSizePolicy, QStatusBar, QWidget

from ..display import Display
from ..fields import Badge, plain_label, row
from ..live import Progress
from ..result import Result
from ..state import age
from ..station import Station

_NEWS_MS = 15_000
_ROLES = {"none": "bad", "exact": "good", "interpolated": "warning", "out of range": "bad"}


class Badges(QWidget):
    def __init__(self, station: Station, display: Display) -> None:
        super().__init__()
        self.station, self.display = station, display
        self.simulated, self.calibration, self.verdict = Badge(), Badge(), Badge()
        layout = row(None, self.verdict, self.simulated, self.calibration)
        layout.setContentsMargins(4, 0, 4, 0)
        self.setLayout(layout)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self._clock = QTimer(self)
        self._clock.start(30_000)
        for signal in (
            self._clock.timeout,
            display.changed,
            station.bench_changed,
            station.state.calibration_changed,
        ):
            signal.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        state, analyser, verdict = self.station.state, self.station.analyser, self.display.verdict
        sources = {
            "bench": analyser and analyser.simulated,
            "calibration": state.calibration and state.calibration.simulated,
            "readings": state.result and state.result.readings.simulated,
        }
        which = ", ".join(name for name, simulated in sources.items() if simulated)
        self.simulated.set("SIMULATED" * bool(which), "warning", f"From the simulator: {which}.")
        if verdict is None:
            self.verdict.set("Limits: no data" * bool(self.display.limits), "muted")
        else:
            words, role = ("✓ PASS", "good") if verdict.passed else ("✗ FAIL", "bad")
            self.verdict.set(words, role, "\n".join(verdict.lines))
        self._show_calibration()

    def caption(self) -> str:
        """The same in a line, for a picture."""
        result = self.station.state.result
        when = (
            f"{result.taken:%Y-%m-%d %H:%M}"
            if result and result.origin != "file"
            else result and result.name
        )
        parts = (self.simulated.words, self.verdict.words, when, self.calibration.words)
        return "    ".join(filter(None, parts))

    def _show_calibration(self) -> None:
        state, calibration = self.station.state, self.station.state.calibration
        if calibration is None:
            self.calibration.set(
                "Calibration: none", "bad", "Press Calibrate, or open a calibration."
            )
            return
        status = state.calibration_status()
        words = [f"Calibration: {status}", age(calibration.created), calibration.kit.name]
        role = _ROLES[status]
        if state.mode == "transmission" and not calibration.has_transmission:
            words[0], role = "Calibration: none for transmission", "bad"
        if calibration.simulated and (analyser := self.station.analyser) and not analyser.simulated:
            words[0], role = "Calibration: not of this bench", "bad"
        if not state.calibration_saved:
            words.insert(2, "not saved")
        line = " · ".join(words)
        if (line, role) != (self.calibration.words, self.calibration.role):
            self.calibration.set(line, role, "\n".join([line, *calibration.summary()]))


class Activity(QStatusBar):
    def __init__(self, station: Station) -> None:
        super().__init__()
        self.station = station
        self.words, self.bench, self.warning = plain_label(), plain_label(), Badge()
        self.progress = QProgressBar()
        self.progress.setFixedSize(140, 12)
        self.progress.setTextVisible(False)
        self.progress.hide()
        self.addWidget(self.words)
        self.addWidget(self.progress)
        self.news, self._fade = Badge(), QTimer(self)
        self._fade.setSingleShot(True)
        self._fade.timeout.connect(lambda: self.announce(""))
        self.addWidget(self.news)
        self.addWidget(self.warning)
        self.addPermanentWidget(self.bench)
        station.activity_changed.connect(self.refresh)
        station.bench_changed.connect(self.refresh)
        station.state.result_changed.connect(self.refresh)
        station.progressed.connect(self._show_progress)

    def refresh(self) -> None:
        station, result = self.station, self.station.state.result
        if station.activity or station.sweeping:
            words = station.activity or "Sweeping"
        elif station.busy:
            words = "Stopping…"
        elif result is None:
            words = "Stopped"
        else:
            source = result.name or "the sweep"
            words = f"Stopped. Showing {source}" + f" of {result.taken:%H:%M:%S}" * (
                result.origin != "file"
            )
        self.words.setText(words)
        self.bench.setText(f"Bench: {Path(station.bench).name if station.bench else 'none'}")
        if not station.busy:
            self.progress.hide()
        found = warnings(result, station)
        more = f" (and {len(found) - 1} more under Notes)" * (len(found) > 1)
        self.warning.set(f"⚠ {found[0]}{more}" if found else "", "warning", "\n\n".join(found))

    def announce(self, words: str) -> None:
        self.news.set(f"✓ {words}" if words else "", "good")
        self._fade.start(_NEWS_MS) if words else self._fade.stop()

    def _show_progress(self, progress: Progress) -> None:
        if self.station.simulator is None:
            self.progress.setValue(round(100 * progress.fraction))
            self.progress.show()


def warnings(result: Result | None, station: Station) -> list[str]:
    if result is None:
        return []
    found = [*(result.measurement.warnings if result.measurement else ()), *result.notes]
    if result.origin == "live":  # Nobody expects S12 and S22 of a running transmission sweep.
        found = [w for w in found if not any(f"not support S{n}" in w for n in (12, 22))]
    if result.calibration is not station.state.calibration and result.origin == "guided":
        found.append("This two-port was measured with the calibration before the present one.")
    if station.analyser and result.origin != "file":
        values = np.concatenate([sweep.values for sweep in result.readings.sweeps])
        for meter, (_, highest) in enumerate(station.analyser.ranges):
            over = np.count_nonzero(values[:, meter] > highest)
            if over and result.readings.units[meter] == "W":
                found.insert(
                    0, f"Meter {meter + 1} is over range in {over} readings. Lower the power."
                )
    return found


class Notes(QPlainTextEdit):
    """All that the result and the calibration say of themselves."""

    def __init__(self, station: Station) -> None:
        super().__init__()
        self.station = station
        self.setReadOnly(True)
        station.state.result_changed.connect(self.refresh)
        station.state.calibration_changed.connect(self.refresh)

    def showEvent(self, a0: object) -> None:
        self.refresh()

    def refresh(self) -> None:
        if not self.isVisible() or self.textCursor().hasSelection():
            return
        result, calibration = self.station.state.result, self.station.state.calibration
        parts = [[f"⚠ {line}" for line in warnings(result, self.station)]]
        if result:
            parts.append([words for _, words in result.verdicts])
            parts.append(result.measurement.summary() if result.measurement else [result.problem])
        if calibration:
            parts.append([*calibration.summary(), *(f"⚠ {w}" for w in calibration.warnings)])
        show_text(self, "\n\n".join("\n".join(lines) for lines in parts if lines))


def show_text(view: QPlainTextEdit, words: str) -> None:
    """Replace a view's text, and keep the reader's place in it."""
    if words != view.toPlainText() and (bar := view.verticalScrollBar()):
        place = bar.value()
        view.setPlainText(words)
        bar.setValue(place)
