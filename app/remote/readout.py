"""The traces that a client defines, and the queries that read them."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ...formats.arrays import Real
from ...formats.notices import Notice
from ...measurement.analysis.traces import Trace
from ...measurement.result import PARAMETERS
from ..session.watching import live_steps
from . import scpi
from .arrays import FORMATS, Transfer, formatted
from .scpi import Commands, Reply, ScpiError
from .status import Status
from .stimulus import Stimulus, of_any_channel
from .sweeping import MUST_TURN, Data, Sweeping

_MOST_TRACES = 4
_STALE = "No sweep has finished since the last trigger or change. Trigger one."


class Traces:
    """Up to four, each with its parameter and its format. The queries read the selected one."""

    def __init__(self) -> None:
        self.preset()

    def preset(self) -> None:
        self._parameters, self._formats = list(PARAMETERS), ["MLOG"] * _MOST_TRACES
        self._count, self._selected = 1, 0

    def commands(self) -> Commands:
        return {
            "CALCulate#:PARameter:COUNt": self._set_count,
            # PyMeasure asks this of all four of an ENA's channels as it connects.
            "CALCulate<n>:PARameter:COUNt?": self._count_of,
            "CALCulate#:PARameter<n>:DEFine": self._define,
            "CALCulate#:PARameter<n>:DEFine?": lambda n: self._parameters[self._index(n)],
            "CALCulate#:PARameter<n>:SELect": self._select,
            "CALCulate#[:SELected]:FORMat": self._set_format,
            "CALCulate#[:SELected]:FORMat?": lambda: self.format,
        }

    @property
    def parameter(self) -> str:
        return self._parameters[self._selected]

    @property
    def format(self) -> str:
        return self._formats[self._selected]

    def in_use(self) -> list[str]:
        return self._parameters[: self._count]

    def _index(self, trace: int) -> int:
        if not 1 <= trace <= _MOST_TRACES:
            raise ScpiError(-114, f"The traces are 1 to {_MOST_TRACES}.")
        return trace - 1

    def _count_of(self, channel: int) -> str:
        return of_any_channel(str(self._count if channel == 1 else 1), channel)

    def _set_count(self, text: str) -> None:
        self._count = scpi.whole(text, 1, _MOST_TRACES)
        self._selected = min(self._selected, self._count - 1)

    def _define(self, trace: int, text: str) -> None:
        self._parameters[self._index(trace)] = scpi.choice(text, *PARAMETERS)

    def _select(self, trace: int) -> None:
        # An ENA refuses one beyond the count, and the next query then reads another parameter.
        self._selected = self._index(trace)
        self._count = max(self._count, trace)

    def _set_format(self, text: str) -> None:
        self._formats[self._selected] = scpi.choice(text, *FORMATS)


class Readout:
    """Where there are no data it queues the reason, and sends 9.91e37 for every point."""

    def __init__(
        self, traces: Traces, sweeping: Sweeping, stimulus: Stimulus, status: Status
    ) -> None:
        self._traces, self._sweeping = traces, sweeping
        self._stimulus, self._status = stimulus, status
        self.transfer = Transfer()

    def commands(self) -> Commands:
        calculate = "CALCulate#[:SELected]"
        return {
            **self.transfer.commands(),
            "SENSe#:FREQuency:DATA?": self._frequencies,
            f"{calculate}:DATA:SDATa?": lambda: self._formatted("SCOM"),
            f"{calculate}:DATA:FDATa?": lambda: self._formatted(self._traces.format),
            # These never sweep, so that they describe the data that were read last.
            f"{calculate}:DATA:UNCertainty?": lambda: partial(self._array, _uncertainty, 1),
            f"{calculate}:DATA:UNCertainty:OMITs?": lambda: self._omissions,
            f"{calculate}:DATA:COVariance?": lambda: partial(self._array, _covariance, 3),
            f"{calculate}:DATA:FLAGs?": lambda: partial(self._array, self._flags, 1),
            "CALCulate#:PROCessing?": lambda: self._processing,
            **notice_commands("CALCulate#", lambda: self._data().result.require().notices),
        }

    def _frequencies(self) -> Reply:
        return self.transfer.encoded(self._stimulus.plan().frequency_hz)

    def _formatted(self, name: str) -> Reply:
        answer = partial(self._array, partial(formatted, name=name), 2)
        return self._sweeping.with_new_data(answer, self._status.report)

    def _array(self, values_of: Callable[[Trace], Real], width: int) -> Reply:
        try:
            trace = self._trace()
        except ScpiError as error:
            self._status.report(error)
            return self.transfer.encoded(np.full(width * self._stimulus.range.points, np.nan))
        known = np.isfinite(trace.s)[:, None]
        return self.transfer.encoded(np.where(known, values_of(trace).reshape(-1, width), np.nan))

    def _data(self) -> Data:
        if self._sweeping.data is None:
            raise ScpiError(-230, _STALE)
        return self._sweeping.data

    def _trace(self) -> Trace:
        data, parameter = self._data(), self._traces.parameter
        if trace := data.trace(parameter):
            return trace
        architecture = data.result.architecture
        if data.result.origin == "guided":
            raise ScpiError(-221, f"This method does not give {parameter}. Use flip.")
        live = {"S11"} | {"S21" for step in live_steps(architecture) if step == "transmission"}
        if parameter in live or (architecture.junction_count == 2 and "S21" in live):
            raise ScpiError(-230, f"The last sweep has no {parameter}. Trigger another.")
        raise ScpiError(-221, MUST_TURN if architecture.terms else "It measures only S11.")

    def _omissions(self) -> str:
        return scpi.quoted(self._data().result.require().uncertainty_omits)

    def _processing(self) -> str:
        return scpi.quoted("; ".join(self._data().result.require().processing))

    def _flags(self, _trace: Trace) -> Real:
        measurement = self._data().result.require()
        return 1.0 * measurement.flagged + 2.0 * measurement.ill_determined


def _covariance(trace: Trace) -> Real:
    assert trace.covariance is not None
    return trace.covariance[:, [0, 0, 1], [0, 1, 1]]


def _uncertainty(trace: Trace) -> Real:
    return np.sqrt(_covariance(trace)[:, ::2].sum(axis=1))


def notice_commands(node: str, notices: Callable[[], Sequence[Notice]]) -> Commands:
    """Queries below a node for a list of notices. Each waits for the work in hand."""

    def one(reply: Callable[[Notice], str], text: str) -> str:
        if not (found := notices()):
            raise ScpiError(-222, "There are no notices.")
        return reply(found[scpi.whole(text, 1, len(found)) - 1])

    def bands(notice: Notice) -> str:
        ends = [hz for band in notice.bands for hz in band]
        return ",".join([str(len(notice.bands)), *map(scpi.real, ends)])

    return {
        f"{node}:NOTice:COUNt?": lambda: lambda: str(len(notices())),
        f"{node}:NOTice:CODE?": lambda n: partial(one, lambda it: scpi.quoted(it.code), n),
        f"{node}:NOTice:TEXT?": lambda n: partial(one, lambda it: scpi.quoted(it.text), n),
        f"{node}:NOTice:BANDs?": lambda n: partial(one, bands, n),
    }
