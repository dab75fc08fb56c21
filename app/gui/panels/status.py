"""What is always in sight: simulated or not, the calibration's state, warnings and the verdict."""

from pathlib import Path

import numpy as np
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QPlainTextEdit, QProgressBar, QSizePolicy, QStatusBar, QWidget

from ....calibration import Calibration
from ..display import Display, is_simulated
from ..fields import Badge, plain_label, row
from ..live import Progress
from ..readouts import describe
from ..result import Result
from ..state import age
from ..station import Station

_NEWS_MS = 15_000
_MINUTE = "%Y-%m-%d %H:%M"
_ROLES = {"exact": "good", "interpolated": "warning", "out of range": "bad"}


class Badges(QWidget):
    def __init__(self, station: Station, display: Display) -> None:
        super().__init__()
        self.station, self.display = station, display
        self.simulated, self.calibration, self.verdict = Badge(), Badge(), Badge()
        layout = row(None, self.verdict, self.simulated, self.calibration)
        layout.setContentsMargins(4, 0, 4, 0)
        self.setLayout(layout)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.setMinimumWidth(1)  # Or a narrow toolbar would put them out of sight.
        self._described: tuple[str, str, Calibration] | None = None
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
            "a stored trace": any(
                o.visible and is_simulated(o.parameters) for o in self.display.overlays
            ),
        }
        which = ", ".join(name for name, simulated in sources.items() if simulated)
        self.simulated.set("SIMULATED" * bool(which), "warning", f"From the simulator: {which}.")
        if verdict is None:
            why = self.display.untested
            self.verdict.set(why and f"Limits: {why}", "muted")
        else:
            words, role = ("✓ PASS", "good") if verdict.passed else ("✗ FAIL", "bad")
            self.verdict.set(words, role, "\n".join(verdict.lines))
        self._show_calibration()

    def caption(self) -> str:
        """For a picture: what it shows, and the calibration that this was measured with."""
        state = self.station.state
        parts = [self.simulated.words, "Unfinished sweep" if state.preview else self.verdict.words]
        if result := state.shown:
            parts.append(result.name if result.origin == "file" else f"{result.taken:{_MINUTE}}")
        if result and (used := result.calibration):
            status, made = used.status(result.frequency_hz), used.created.astimezone()
            parts.append(f"Calibration: {status} · {made:{_MINUTE}} · {used.kit.name}")
        return "    ".join(filter(None, parts))

    def _show_calibration(self) -> None:
        state, calibration = self.station.state, self.station.state.calibration
        if calibration is None:
            self._described = None
            self.calibration.set(
                "Calibration: none", "bad", "Press Calibrate, or open a calibration."
            )
            return
        status, role = self._standing(calibration)
        words = [f"Calibration: {status}", age(calibration.created), calibration.kit.name]
        if not state.calibration_saved:
            words.insert(2, "not saved")
        if calibration.warnings:
            words.insert(1, "⚠ see Notes")
            role = role.replace("good", "warning")
        line = " · ".join(words)
        if (line, role, calibration) != self._described:
            self._described = line, role, calibration
            self.calibration.set(line, role, "\n".join([line, *describe(calibration)]))

    def _standing(self, calibration: Calibration) -> tuple[str, str]:
        """The worst that is true of the next sweep or of the trace shown, and its theme role."""
        state, analyser = self.station.state, self.station.analyser
        status, result = state.calibration_status(), state.result
        if calibration.simulated and analyser and not analyser.simulated:
            return "not of this bench", "bad"
        if result and result.origin != "live" and result.calibration is not calibration:
            return "not used for this trace", "warning"
        if state.mode == "transmission" and not calibration.has_transmission:
            return "none for transmission", "bad"
        shown = state.shown and state.shown.measurement
        if status == "exact" and shown and shown.interpolated:
            status = "interpolated"
        return status, _ROLES[status]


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
        self.progress.setValue(round(100 * progress.fraction))
        self.progress.show()


def warnings(result: Result | None, station: Station) -> list[str]:
    if result is None:
        return []
    found = result.warnings
    if result.calibration is not station.state.calibration and result.origin == "guided":
        found.insert(0, "This two-port was measured with an earlier calibration.")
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
            parts.append(describe(calibration))
        show_text(self, "\n\n".join("\n".join(lines) for lines in parts if lines))


def show_text(view: QPlainTextEdit, words: str) -> None:
    """Replace a view's text, and keep the reader's place in it."""
    if words != view.toPlainText() and (bar := view.verticalScrollBar()):
        place = bar.value()
        view.setPlainText(words)
        bar.setValue(place)
