"""Editing the limit lines."""

from PyQt6.QtWidgets import QComboBox, QHeaderView, QLineEdit, QTableWidget, QWidget

from ....formats.errors import InputError
from ....formats.quantities import format_frequency, parse_number
from ....formats.toml import validate
from ....measurement.limits import Limit, Limits
from ..display import Display
from ..fields import button, column, plain_label
from ..result import PARAMETERS
from .base import Dialog

_QUANTITIES = {
    "db": "Magnitude, dB",
    "magnitude": "Magnitude",
    "vswr": "VSWR",
    "phase_deg": "Phase, °",
    "resistance_ohm": "R, Ω",
    "reactance_ohm": "X, Ω",
    "group_delay_ns": "Group delay, ns",
}
_TYPED = {"start": "sweep's start", "stop": "sweep's stop", "min": "none", "max": "none"}


class LimitsDialog(Dialog):
    def __init__(self, parent: QWidget, display: Display) -> None:
        super().__init__(parent, "Limits", 780, 340)
        self.display = display
        self.table = QTableWidget(0, 6)
        self.table.setHorizontalHeaderLabels(
            ["Parameter", "Quantity", "From", "To", "At least", "At most"]
        )
        if header := self.table.horizontalHeader():
            header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.rows: list[tuple[QComboBox, QComboBox, dict[str, QLineEdit]]] = []
        self.add, self.remove = button("Add", self._add), button("Remove", self._remove)
        self.use = button("OK", self.guarded(self._apply))
        self.use.setDefault(True)
        hint = (
            "A return loss of 10 dB or better is S11, in dB, at most −10. "
            "A point that was not measured never passes."
        )
        body = column(plain_label(hint, wrap=True), self.table)
        self.lay_out(body, self.add, self.remove, None, self.cancel, self.use)
        for limit in display.limits.limits if display.limits else [None]:
            self._add(limit)

    def _add(self, limit: Limit | None = None) -> None:
        parameter, quantity = QComboBox(), QComboBox()
        parameter.addItems(PARAMETERS)
        parameter.setCurrentText(limit.parameter.upper() if limit else self.display.parameter)
        for key, words in _QUANTITIES.items():
            quantity.addItem(words, key)
        quantity.setCurrentIndex(quantity.findData(limit.quantity if limit else "db"))
        fields = {key: QLineEdit() for key in _TYPED}
        for key, field in fields.items():
            field.setPlaceholderText(_TYPED[key])
            if (value := getattr(limit, key, None)) is not None:
                field.setText(
                    format_frequency(value) if key in ("start", "stop") else f"{value:.12g}"
                )
        self.table.insertRow(number := len(self.rows))
        for place, widget in enumerate((parameter, quantity, *fields.values())):
            self.table.setCellWidget(number, place, widget)
        self.rows.append((parameter, quantity, fields))
        self.table.setCurrentCell(number, 5)

    def _remove(self) -> None:
        if (number := self.table.currentRow()) >= 0:
            self.table.removeRow(number)
            del self.rows[number]

    def _apply(self) -> None:
        limits = tuple(self._limit(number) for number in range(len(self.rows)))
        new = Limits(limits=limits) if limits else None
        if new != self.display.limits:
            self.display.set_limits(new, saved=new is None)
        self.accept()

    def _limit(self, number: int) -> Limit:
        parameter, quantity, fields = self.rows[number]
        table: dict[str, object] = {
            "parameter": parameter.currentText(),
            "quantity": quantity.currentData(),
        }
        try:
            for key, field in fields.items():
                if text := field.text().strip():
                    table[key] = text if key in ("start", "stop") else parse_number(text)
        except InputError as error:
            raise InputError(f"Limit {number + 1}: {error}") from None
        return validate(Limit, table, f"Limit {number + 1}")
