"""The mistakes that a puzzle bench can hide, and the instruments that make them.

Some happen once the calibration is over. Each command opens the bench afresh, so that cannot be
a matter of time: the bench is sound while it reads a calibration's standards, and at fault for
everything else. A refresh therefore finds the fault, and a new calibration does not get rid of it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from ...calibration.kits.kit import Kit
from ...calibration.kits.standards import SPEED_OF_LIGHT
from ...formats.connections import Connection
from ...formats.sweep import Unit
from ...measurement.acquisition.analyser import Analyser
from ..devices import Device
from ..hardware import PRESETS
from ..simulator import Simulator

# Each is several times what the product's checks need, and far too small to see in raw readings.
_METER_GAIN, _CABLE_DEG, _MATCH_ERROR, _SHORT_MM, _STRAY = 1.06, 4.0, 0.05, 1.5, 0.03
_AGE_DAYS = 1000
"""The cable turns by a rate times the age, to which the connections of a lesson add nothing."""
_LEAST_STANDARDS = 4
"""A procedure with so many, and no device, is a calibration. A refresh reads one or two."""


@dataclass(frozen=True)
class Mistake:
    title: str
    what: str
    """`{0}` and `{1}` stand for the parts at fault."""
    how_to_find: str
    parts: Sequence[tuple[int, ...]] = ((),)
    """The numbers of the shorts or meters that it can befall."""


MISTAKES: Mapping[str, Mistake] = {
    "swapped-shorts": Mistake(
        "Two shorts are swapped",
        "The shorts short{0} and short{1} carry each other's labels.",
        "Calibrating names the two shorts.",
        ((0, 1), (1, 2), (2, 3)),
    ),
    "long-short": Mistake(
        "A short is too long",
        f"The short short{{0}} is {_SHORT_MM} mm longer than the kit says.",
        "Calibrating reports a misfit, but a true match reads about 0.01. The misfit goes once "
        "that short's delay is corrected in the kit.",
        ((1,), (2,)),
    ),
    "poor-match": Mistake(
        "The match reflects",
        f"The match reflects {_MATCH_ERROR}, though the kit says that it is perfect.",
        "Calibrating reports a misfit, and a true match reads about 0.04.",
    ),
    "loose-connector": Mistake(
        "A connector is loose",
        f"The connectors are loose: each connection adds a stray reflection of about {_STRAY}.",
        "The trace jumps each time that the same device is connected again.",
    ),
    "drifting-meter": Mistake(
        "A meter drifts",
        f"After a calibration, meter {{0}} drifts up by {100 * (_METER_GAIN - 1):.0f} %.",
        "The circles miss each other, and a refresh names the meter.",
        ((1,), (2,), (3,)),
    ),
    "exchanged-meters": Mistake(
        "Two meters are exchanged",
        "After a calibration, the cables of meters {0} and {1} are exchanged.",
        "Verifying fails, and a warning names the meters' order.",
        tuple(combinations((1, 2, 3), 2)),
    ),
    "bent-cable": Mistake(
        "The cables are bent",
        f"After a calibration, the test cables' phase moves by {_CABLE_DEG:g}° at 2.4 GHz.",
        "The circles meet, but verifying fails, and a refresh with a short finds the turn.",
    ),
    "none": Mistake("No mistake", "Nothing is wrong with the bench.", "Verifying passes."),
}


def faulty_analyser(
    device: Device, mistake: str, parts: tuple[int, ...], seed: int, name: str
) -> Analyser:
    """Nothing in it offers the simulator, so the window and the commands treat it as a bench."""
    hardware = replace(
        PRESETS["default"],
        seed=seed,
        load_error=_MATCH_ERROR * (mistake == "poor-match"),
        connector=_STRAY * (mistake == "loose-connector"),
    )
    simulator = Simulator(_kit_as_it_is(mistake, parts), device, hardware, seed)
    simulator.age(_AGE_DAYS)
    ports = PuzzlePorts(simulator, _CABLE_DEG * (mistake == "bent-cable"))
    meters = [
        _Meter(simulator, number, mistake, parts, lambda: ports.calibrating)
        for number in range(1, len(simulator.meters) + 1)
    ]
    return Analyser(
        simulator.source,
        meters,
        simulator.switches,
        ports,
        simulated=True,
        junction=f"simulated, {name}",
        architecture=simulator.architecture,
    )


def _kit_as_it_is(mistake: str, parts: tuple[int, ...]) -> Kit:
    kit, names = Kit.default(), [f"short{n}" for n in parts]
    standards = dict(kit.standards)
    if mistake == "swapped-shorts":
        standards |= dict(zip(names, (kit.standards[name] for name in names[::-1]), strict=True))
    if mistake == "long-short":
        short = standards[names[0]]
        delay_ps = short.model_dump()["delay_ps"] + 1e9 * _SHORT_MM / SPEED_OF_LIGHT
        standards[names[0]] = short.model_copy(update={"delay_ps": delay_ps})
    return kit.model_copy(update={"standards": standards})


class PuzzlePorts:
    """A puzzle's fixture. It connects the hidden device, or a known one in its place."""

    identity = "sixport,simulated fixture"

    def __init__(self, simulator: Simulator, bend_deg: float) -> None:
        self._simulator, self._hidden, self._bend_deg = simulator, simulator.device, bend_deg
        self._standards: set[str] = set()
        self.calibrating = False

    def put(self, known: Device | None) -> None:
        """What `dut` is from now on. None is the hidden device."""
        self._simulator.device = known or self._hidden

    def require(self, connections: Sequence[str]) -> None:
        names = {Connection.parse(connection).name for connection in connections}
        is_calibration = len(names) >= _LEAST_STANDARDS and "dut" not in names
        self._standards = set(connections) if is_calibration else set()

    def connect(self, connection: str, instruction: str = "") -> None:
        simulator, self.calibrating = self._simulator, connection in self._standards
        rate = 0 if self.calibrating else self._bend_deg / _AGE_DAYS
        simulator.hardware = replace(simulator.hardware, cable_drift_deg=rate)
        simulator.fixture.connect(connection, instruction)

    def close(self) -> None:
        """It holds nothing open."""


class _Meter:
    """One of the simulator's meters, with what may have befallen it since the calibration."""

    unit: Unit = "W"

    def __init__(
        self,
        simulator: Simulator,
        number: int,
        mistake: str,
        parts: tuple[int, ...],
        is_sound: Callable[[], bool],
    ) -> None:
        befallen = mistake if number in parts else ""
        later = sum(parts) - number if befallen == "exchanged-meters" else number
        self._first, self._later = simulator.meters[number - 1], simulator.meters[later - 1]
        self._gain = _METER_GAIN if befallen == "drifting-meter" else 1.0
        self._is_sound, self.identity = is_sound, self._first.identity

    def set_frequency(self, frequency_hz: float) -> None:
        self._first.set_frequency(frequency_hz)

    def set_averaging(self, count: int) -> None:
        self._first.set_averaging(count)

    def zero(self) -> None:
        self._first.zero()

    def start(self) -> None:
        self._first.start()

    def fetch(self) -> float:
        return self._first.fetch() if self._is_sound() else self._gain * self._later.fetch()

    def close(self) -> None:
        self._first.close()
