"""How many one-port standards calibrate a junction.

A junction of M meters has 3M − 1 constants, and each known standard gives M − 1 equations. Five
leave some over to check with. Each position of a sliding short adds M − 1 equations and two
unknowns, so it helps only from four meters on, and three known standards must then fix the chart.
A cable of unknown Γ does the same work, as it turns with frequency.
"""

from collections.abc import Sequence

from ...formats.errors import InputError
from .kit import Kit, known_standards, unknown_standards
from .standards import SlidingShort

LEAST_POSITIONS = 5
"""Of a sliding short. Five points fix the ellipse on which its readings lie."""
ADD_A_CABLE = (
    "A short, an open and a load need a cable too: `sixport kit --add-cable` adds it, and "
    "`--connector` keeps one sex of a maker's kit."
)
_RULE = "five known one-port standards, or three and a sliding short or a cable"
_RULE_WITHOUT_SLIDE = (
    "five known one-port standards, since three meters cannot use a sliding short or a cable"
)


def least_known(sliding: bool) -> int:
    """How many known standards it takes, with or without a sliding short."""
    return 3 if sliding else 5


def can_slide(meters: int) -> bool:
    """Whether a reading of an unknown Γ tells a junction of so many meters anything."""
    return meters > 3


def one_ports_to_read(kit: Kit, slides: bool = True) -> tuple[list[str], list[str]]:
    """The kit's known one-ports, and its unknown ones or else its sliding short's positions.

    Raises InputError if they are too few.
    """
    known = known_standards(kit, 1)
    found = [(n, s) for n, s in kit.standards.items() if slides and isinstance(s, SlidingShort)]
    positions = [f"{name}@{n + 1}" for name, slide in found[:1] for n in range(slide.positions)]
    positions = (unknown_standards(kit) if slides else []) or positions
    if len(known) < least_known(bool(positions)):
        raise InputError(
            f"The kit {kit.name!r} has {len(known)} known one-port standards. A calibration needs "
            f"{_RULE if slides else _RULE_WITHOUT_SLIDE}. Add more." + f" {ADD_A_CABLE}" * slides
        )
    return known, positions


def check_enough_read(kit: Kit, known: Sequence[str], positions: int, slides: bool) -> None:
    """Raises InputError unless readings of these standards and positions can calibrate."""
    if len(known) < least_known(bool(positions)):
        missing = [name for name in known_standards(kit, 1) if name not in known]
        missing += unknown_standards(kit) if slides and not positions else []
        raise InputError(
            f"The calibration needs {_RULE if slides else _RULE_WITHOUT_SLIDE}, but the readings "
            f"hold {len(known)} ({', '.join(known) or 'none'}). "
            + (f"Add readings of {', '.join(missing)}." if missing else "Use a larger kit.")
            + " A line with probes needs only a match: see --probes-mm." * (len(known) == 1)
        )
