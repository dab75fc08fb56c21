"""What a student can do at a puzzle bench: put a known device in the hidden one's place."""

from PyQt6.QtWidgets import QComboBox, QWidget

from ....formats.errors import InputError
from ....simulators import GALLERY
from ....simulators.lessons.mistakes import PuzzlePorts
from ....simulators.lessons.puzzle import KNOWN, save_known
from .. import messages
from ..bench_control import BenchControl
from ..widgets.fields import button, column, plain_label

_DEVICES = {"The hidden device": None, "The known device": KNOWN, "A true match": GALLERY["match"]}
_WORDS = (
    "Find out what the hidden device is, and whether anything is wrong with this bench. "
    "Press Calibrate to begin."
)


class PuzzlePanel(QWidget):
    def __init__(self, control: BenchControl) -> None:
        super().__init__()
        self.control = control
        self.device = QComboBox()
        self.device.setToolTip("What is on the ports. Choosing it connects it afresh.")
        self.device.addItems(_DEVICES)
        self.device.activated.connect(self._connect)
        tip = "Write the known device's Touchstone file, which Verify takes as its reference data"
        self.save = button("Save the known data…", self._save, tip)
        layout = column(plain_label(_WORDS, wrap=True), self.device, self.save)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    @property
    def ports(self) -> PuzzlePorts | None:
        """The fixture, if the bench is a puzzle."""
        fixture = self.control.analyser.fixture if self.control.analyser else None
        return fixture if isinstance(fixture, PuzzlePorts) else None

    def _connect(self) -> None:
        control = self.control
        if ports := self.ports:
            ports.put(_DEVICES[self.device.currentText()])
            control.start(control.continuous) if control.sweeping else control.refresh()

    def _save(self) -> None:
        if path := messages.choose_target(self, "Save the known data", "Touchstone", "known.s1p"):
            try:
                save_known(path, self.control.session.plan.frequency_hz)
            except InputError as error:
                self.control.complain(error)
