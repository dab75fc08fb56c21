"""Faults that may pass, and trying again after them."""

import logging
import time
from collections.abc import Callable
from typing import TypeVar

from .protocols import InstrumentError

ATTEMPTS = 3
_PAUSE_S = 0.3
"""Before the last attempt: an instrument that takes one connection is slow to let go of it."""

_T = TypeVar("_T")
_log = logging.getLogger(__name__)


class TransientError(InstrumentError):
    """A fault after which the driver starts afresh, so that the same request is safe to repeat."""


def retried(action: Callable[[], _T]) -> _T:
    """Do `action`, up to `ATTEMPTS` times. If it never works, raise what went wrong."""
    faults: list[str] = []
    for attempt in range(ATTEMPTS):
        if attempt > 1:
            time.sleep(_PAUSE_S)
        try:
            result = action()
        except TransientError as fault:
            faults.append(str(fault))
        except InstrumentError as error:
            if not faults:
                raise
            raise InstrumentError(f"{faults[0]} The next attempt ended with: {error}") from error
        else:
            if faults:
                _log.warning("Tried again, with success, after this fault: %s", faults[0])
            return result
    # The first fault is the cause. Later ones are often only failures to reconnect.
    last = "" if faults[-1] == faults[0] else f" The last attempt ended with: {faults[-1]}"
    raise InstrumentError(f"{faults[0]} Tried {ATTEMPTS} times.{last}")
