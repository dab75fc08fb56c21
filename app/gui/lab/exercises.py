"""A lesson's exercises, one at a time, with the answer hidden until it is asked for."""

from collections.abc import Sequence

from PyQt6.QtWidgets import QFrame, QSizePolicy

from ....simulators.lessons.exercises import Exercise
from ..charts.canvas import scaled_font
from ..widgets.fields import button, column, plain_label, row


class ExerciseBar(QFrame):
    def __init__(self, exercises: Sequence[Exercise]) -> None:
        super().__init__()
        self._exercises = exercises
        self.heading = plain_label()
        self.heading.setFont(scaled_font(self.font(), 1, bold=True))
        self.question, self.answer = plain_label(wrap=True), plain_label(wrap=True)
        self.answer.setFont(scaled_font(self.font(), 1, bold=True))
        self.previous = button("Previous", lambda: self._show(self._index - 1))
        self.next = button("Next exercise", lambda: self._show(self._index + 1))
        self.ask = button("Show the answer", lambda: self._tell(not self.answer.text()))
        words = column(self.question, self.answer)
        words.setSpacing(2)
        layout = row(self.heading, words, self.ask, self.previous, self.next)
        layout.setStretch(1, 1)
        layout.setSpacing(9)
        layout.setContentsMargins(9, 4, 9, 4)
        self.setLayout(layout)
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self._show(0)

    def _show(self, index: int) -> None:
        self._index = index
        self.heading.setText(f"Exercise {index + 1} of {len(self._exercises)}")
        self.question.setText(self._exercises[index].question)
        self.previous.setEnabled(index > 0)
        self.next.setEnabled(index < len(self._exercises) - 1)
        self._tell(False)

    def _tell(self, told: bool) -> None:
        self.answer.setText(self._exercises[self._index].answer if told else "")
        self.answer.setVisible(told)
        self.ask.setText("Hide the answer" if told else "Show the answer")
