"""What the menus and buttons ask for, short of opening and saving files."""

import threading
from pathlib import Path

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication, QDialog, QMessageBox, QWidget

from ...calibration.kit import Kit
from ...formats.connections import Mode
from . import messages, preferences
from .display import Display
from .simulation import calibrate_simulator
from .station import SIMULATOR, Station

# Dialogs are imported when they are first asked for, so that the first picture comes sooner.


class Commands:
    def __init__(self, window: QWidget, station: Station, display: Display) -> None:
        self.window, self.station, self.display, self.state = (
            window,
            station,
            display,
            station.state,
        )
        self.lab: QWidget | None = None
        station.operator_needed.connect(self._ask_operator)

    def sweep(self, continuous: bool = True) -> None:
        self.station.require()
        if messages.may_discard(self.window, self.state.unsaved("measurement")):
            self.state.result_saved = True
            self.station.start(continuous)

    def set_mode(self, mode: Mode) -> None:
        if mode != self.state.mode:
            self.state.set_mode(mode)

    def connect(self, bench: str | Path) -> None:
        """Real instruments then wait, with the source off. The simulator starts by itself."""
        self.state.message.emit("", "")
        if bench != SIMULATOR:
            preferences.put("bench_file", str(Path(bench).absolute()))
        self.station.open(bench, self.connected)

    def connected(self, replace_real: bool = True) -> None:
        state, station = self.state, self.station
        if state.result and state.result.origin == "live":
            state.set_result(None)
        if station.simulator is None:
            onward = "Press Run to sweep." if state.calibration else "Press Calibrate to begin."
            state.message.emit(f"Connected. {onward}", "good")
            return

        def start() -> None:
            """Unless that would take away a two-port or a file that the user is looking at."""
            if state.result is None or state.result.origin == "live":
                station.start()

        if state.calibration is None or (
            replace_real and state.calibration_saved and not state.calibration.simulated
        ):
            calibrate_simulator(station, start)
        else:
            start()

    def calibrate(self) -> None:
        from .dialogs.calibration_wizard import CalibrationWizard

        self._guide(CalibrationWizard(self.window, self.station), resume_after=True)

    def two_port(self) -> None:
        from .dialogs.two_port_wizard import TwoPortWizard

        self._guide(TwoPortWizard(self.window, self.station), resume_after=False)

    def _guide(self, wizard: QDialog, *, resume_after: bool) -> None:
        station, was_running = self.station, self.station.sweeping and self.station.continuous
        station.hold()

        def finished(accepted: int) -> None:
            if was_running and (resume_after or not accepted):
                station.start()
            if accepted and resume_after:
                words = "Calibrated. Save it (Ctrl+S), and connect the device."
                self.state.message.emit(words + " Then press Run." * (not was_running), "good")

        wizard.finished.connect(finished)
        wizard.show()

    def verify(self) -> None:
        from .dialogs.verify_dialog import VerifyDialog

        VerifyDialog(self.window, self.station).show()
        self.station.hold()

    def set_up_bench(self) -> None:
        from .dialogs.bench_dialog import BenchDialog

        last = preferences.get("bench_file", "")
        dialog = BenchDialog(self.window, self.station, Path(last) if last else None)
        dialog.chosen.connect(self.connect)
        dialog.show()

    def zero(self) -> None:
        self.station.require()
        words = "The source is turned off, and each meter takes what it then sees for zero."
        if messages.ask(
            self.window, "Zero the meters", f"{words} Turn off any other source of RF.", ["Zero"]
        ):
            self.station.zero()

    def edit_kit(self) -> None:
        from .dialogs.kit_editor import KitEditor

        def chosen(kit: Kit, path: Path) -> None:
            self.state.kit, self.state.kit_path = kit, path
            self.state.message.emit(f"The next calibration uses {kit.name}.", "good")

        editor = KitEditor(
            self.window, self.state.kit, self.state.kit_path, self.state.plan.span_hz
        )
        editor.chosen.connect(chosen)
        editor.show()

    def edit_limits(self) -> None:
        from .dialogs.limits_dialog import LimitsDialog

        LimitsDialog(self.window, self.display).show()

    def clear_limits(self) -> None:
        if messages.may_discard(self.window, self.display.unsaved("limits")):
            self.display.set_limits(None)

    def arithmetic(self) -> None:
        from .dialogs.arithmetic_dialog import ArithmeticDialog

        ArithmeticDialog(self.window, self.display).show()

    def open_lab(self) -> None:
        from .lab import LabWindow

        self.lab = self.lab or LabWindow(self.window)
        self.lab.show()
        self.lab.raise_()

    def about(self) -> None:
        from importlib.metadata import version

        words = (
            f"sixport {version('sixport')}, a six-port network analyser.\n\n"
            "Each meter confines the reflection to a circle, and the circles meet at its value.\n\n"
            "On a chart: click or drag to move a marker, turn the wheel to zoom, drag elsewhere "
            "to pan, and double-click to see all of it again."
        )
        messages.message_box(self.window, "About sixport", words).exec()

    def _ask_operator(self, words: str, done: threading.Event) -> None:
        box = messages.message_box(
            QApplication.activeModalWidget() or self.window, "Your turn", words
        )
        confirm = box.addButton("Done", QMessageBox.ButtonRole.AcceptRole)
        box.addButton("Stop", QMessageBox.ButtonRole.RejectRole)
        # The job can also be stopped from elsewhere, and then nobody waits for the answer.
        watch = QTimer(box)
        watch.timeout.connect(lambda: done.is_set() and box.reject())
        watch.start(50)

        def answered() -> None:
            if box.clickedButton() is confirm:
                done.set()
            elif not done.is_set():
                self.station.stop()
            box.deleteLater()

        box.finished.connect(answered)
        box.open()
