"""Solving live sweeps in a second process, while this one draws.

Threads cannot do both at once: solving and painting each need Python's one interpreter. The other
process runs the same `Result.solved`. Until it has started, or if it ever fails, sweeps are solved
here instead, so it changes nothing but the speed.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import replace
from typing import IO

from ...calibration import Calibration
from .result import Result

_WORTH_SENDING = range(500, 20_002)
"""Points. Fewer are solved in little more time than the way there and back takes, and more would
make a second copy of the calibration a burden."""
_PIPE_BYTES = 2**20
"""Where the system lets us choose. A whole result then fits, and its writer need not wait."""
_READY = b"ready\n"


class SideSolver:
    """`solved` belongs to one thread. The process starts with the first sweep that is worth it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._given_up = (os.cpu_count() or 1) < 2
        self._sent: Calibration | None = None
        self.ready = threading.Event()
        self.handed_over = threading.Event()
        """Set when `solved` has passed a sweep on, or has begun on it here."""

    def solved(self, result: Result, calibration: Calibration | None) -> Result:
        if calibration is not None and self._serves(result, calibration):
            try:
                return self._ask(result, calibration)
            except Exception:  # If the solver itself is at fault, it raises the same below.
                self.close()
        self.handed_over.set()
        return result.solved(calibration)

    def close(self) -> None:
        self._given_up = True
        if process := self._process:
            with suppress(OSError), process:  # Leaving it closes the pipes, and waits.
                process.kill()

    def _serves(self, result: Result, calibration: Calibration) -> bool:
        points = len(result.readings.sweeps[0].frequency_hz)
        if self._given_up or max(points, len(calibration.frequency_hz)) not in _WORTH_SENDING:
            return False
        if self._process is None:
            self._start()
        return self.ready.is_set()

    def _start(self) -> None:
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],  # -P: not the user's own modules
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                pipesize=_PIPE_BYTES,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError:
            self._given_up = True
        else:
            threading.Thread(target=self._await, args=[self._process.stdout], daemon=True).start()

    def _await(self, answers: IO[bytes]) -> None:
        with suppress(OSError, ValueError):  # It was closed meanwhile.
            if answers.readline() == _READY:
                self.ready.set()

    def _ask(self, result: Result, calibration: Calibration) -> Result:
        assert self._process and self._process.stdin and self._process.stdout
        _send(self._process.stdin, (result, None if calibration is self._sent else calibration))
        self._sent = calibration
        self.handed_over.set()
        solved, was_used = pickle.load(self._process.stdout)
        return replace(solved, calibration=calibration if was_used else None)


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def _serve(questions: IO[bytes], answers: IO[bytes]) -> None:
    """Until the window closes the pipe, as it does however it ends."""
    # glibc gives freed memory back to the system, and pays for it again in the next sweep, unless
    # it has seen a larger block freed. This one saves a quarter of the time.
    bytearray(16 * 2**20)
    answers.write(_READY)
    answers.flush()
    calibration = None
    with suppress(EOFError):
        while True:
            result, new = pickle.load(questions)
            solved = result.solved(calibration := new or calibration)
            _send(answers, (replace(solved, calibration=None), solved.calibration is not None))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C in the terminal is for the window.
    _serve(sys.stdin.buffer, sys.stdout.buffer)
