"""The simulated phase shifter and attenuator of a dual analyser."""

import re
from collections.abc import Callable, Collection
from typing import Any, ClassVar

from ...formats.connections import Mode
from ..analysers.dual import LOW_DB
from .scpi import Handler, ScpiError, ScpiInstrument, number

HEADERS = {"phase": "PHASe", "attenuator": "ATTenuation"}
"""The command of each, by its role."""


def values_of(state: Mode) -> dict[str, float]:
    """By role, for a simulated state such as `phase90` or `phase45-low`."""
    found = re.fullmatch(r"phase(\d+)(-low)?", state)
    return {"phase": float(found[1]), "attenuator": LOW_DB * bool(found[2])} if found else {}


class Stepped(ScpiInstrument):
    """It has only the steps for which there is a circuit, and starts at the first."""

    own_faults = ("stuck", "error-queue")
    bench_keys: ClassVar[dict[str, Any]] = {"settle_s": 0.0}

    def __init__(self, role: str, steps: Collection[float], on_move: Callable[[], None]) -> None:
        self.identity = f"sixport,{role},SIMULATED,1.0"
        self._header, self._steps, self._on_move = HEADERS[role], steps, on_move
        self.value, self.moves = next(iter(steps)), 0
        super().__init__()

    @property
    def templates(self) -> dict[str, str]:
        short = re.sub("[a-z]", "", self._header)
        return {"command": f"{short} {{value}};*OPC?", "query": f"{short}?"}

    def commands(self) -> dict[str, Handler]:
        return {self._header: self._set, f"{self._header}?": lambda _n, _a: f"{self.value:+.3f}"}

    def reset(self) -> None:
        self.value = next(iter(self._steps))
        self._on_move()

    def _set(self, _suffix: int, argument: str) -> None:
        if (value := number(argument, 0, 360)) not in self._steps:
            raise ScpiError(-224, "Illegal parameter value")
        if value != self.value and not self.faults.due("stuck"):
            self.value, self.moves = value, self.moves + 1
            self._on_move()
