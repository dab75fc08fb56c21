"""The lab's own window, which keeps the lessons out of a technician's way."""

from collections.abc import Mapping

from PyQt6.QtGui import QCloseEvent
from PyQt6.QtWidgets import QMainWindow, QTabWidget, QWidget

from ....simulators.lessons.exercises import EXERCISES
from ..widgets.fields import column, holder
from .analysers import AnalysersPage
from .calibration import CalibrationPage
from .designer import DesignerPage
from .engen import EngenPage
from .exercises import ExerciseBar
from .flowgraphs import FlowGraphPage
from .hand_out import HandOutPage
from .page import Page
from .ports import PortsPage
from .transmission import TransmissionPage
from .two_coupler import TwoCouplerPage

PAGES: Mapping[str, type[Page]] = {
    "&1 Four ports to six": PortsPage,
    "&2 Calibration": CalibrationPage,
    "&3 Engen's criterion": EngenPage,
    "&4 Flow graphs": FlowGraphPage,
    "&5 Transmission": TransmissionPage,
    "&Two couplers": TwoCouplerPage,
    "&Junction designer": DesignerPage,
    "&Which to build?": AnalysersPage,
    "&Hand out a puzzle": HandOutPage,
}


class LabWindow(QMainWindow):
    """Each page is built when it is first shown."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("sixport lab (all simulated)")
        self._pages: dict[int, Page] = {}
        self.exercises: dict[int, ExerciseBar] = {}
        self._frames = [column() for _ in PAGES]
        self.tabs = QTabWidget()
        self.tabs.setDocumentMode(True)
        for title, frame in zip(PAGES, self._frames, strict=True):
            self.tabs.addTab(holder(frame), title)
        self.tabs.currentChanged.connect(self.page)
        self.setCentralWidget(self.tabs)
        self.page(0)
        room = screen.availableSize() if (screen := self.screen()) else self.maximumSize()
        self.resize(min(1280, room.width() - 40), min(760, room.height() - 70))

    def page(self, index: int) -> Page:
        """Show a page, and return it."""
        if index not in self._pages:
            self._pages[index] = list(PAGES.values())[index]()
            self._frames[index].addWidget(self._pages[index], 1)
            title = self.tabs.tabText(index).lstrip("&0123456789 ")
            if exercises := EXERCISES.get(title):
                self.exercises[index] = ExerciseBar(exercises)
                self._frames[index].addWidget(self.exercises[index])
        self.tabs.setCurrentIndex(index)
        return self._pages[index]

    def closeEvent(self, a0: QCloseEvent | None) -> None:
        if a0 is not None:
            a0.setAccepted(all(page.leave() for page in self._pages.values()))
