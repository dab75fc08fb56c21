"""A power sensor on one of the simulator's meter ports."""

import threading
import time

from ...formats.errors import InputError
from ..simulator import Simulator

# Instruments run in threads of their own. With this, one solves a new frequency for all.
_SOLVING = threading.Lock()


class Sensor:
    def __init__(self, simulator: Simulator, index: int, reading_s: float) -> None:
        self._simulator, self._meter = simulator, simulator.meters[index]
        self._reading_s = reading_s
        self.number = index + 1
        self.frequency_hz = 50e6
        self.averaging, self.zeroings = 1, 0
        self._result: float | InputError | None = None
        self._ready_at = 0.0

    @property
    def unit(self) -> str:
        return self._meter.unit

    @property
    def started(self) -> bool:
        return self._result is not None

    @property
    def measuring(self) -> bool:
        return time.monotonic() < self._ready_at

    def set_frequency(self, frequency_hz: float) -> None:
        self.frequency_hz, self._result = frequency_hz, None

    def set_averaging(self, count: float) -> None:
        self.averaging, self._result = int(count), None
        self._meter.set_averaging(self.averaging)

    def reset(self) -> None:
        self.set_frequency(50e6)
        self.set_averaging(1)

    def zero(self) -> bool:
        """Fails, as a real one does, if the RF is on."""
        self.zeroings += not self._simulator.source.on
        return not self._simulator.source.on

    def start(self) -> None:
        self._ready_at = time.monotonic() + self._reading_s
        try:
            with _SOLVING:
                self._meter.start()
            self._result = self._meter.fetch()
        except InputError as error:
            self._result = error

    def result(self) -> float:
        """Waits for the reading. Raises `InputError` if the simulator has no value for it."""
        time.sleep(max(0.0, self._ready_at - time.monotonic()))
        assert self._result is not None
        if isinstance(self._result, InputError):
            raise self._result
        return self._result

    def read(self) -> float:
        self.start()
        return self.result()
