"""An ENA's trace formats, and arrays of numbers as SCPI sends them."""

from collections.abc import Callable, Mapping

import numpy as np

from ...formats.arrays import Complex, Real
from ...measurement.analysis import traces
from ...measurement.analysis.traces import Trace
from . import scpi

NO_VALUE, INFINITY = 9.91e37, 9.9e37
"""What SCPI sends for NaN and for ∞."""


def _parts(values: Complex) -> tuple[Real, Real]:
    return np.real(values), np.imag(values)


def _unwrapped_deg(trace: Trace) -> Real:
    phase, known = traces.phase_deg(trace.s), np.isfinite(trace.s)
    phase[known] = np.unwrap(phase[known], period=360)
    return phase


FORMATS: Mapping[str, Callable[[Trace], Real | tuple[Real, Real]]] = {
    "MLOGarithmic": lambda t: traces.db(t.s),
    "MLINear": lambda t: np.abs(t.s),
    "SWR": lambda t: traces.vswr(t.s),
    "PHASe": lambda t: traces.phase_deg(t.s),
    "UPHase": _unwrapped_deg,
    "PPHase": lambda t: traces.phase_deg(t.s) % 360,
    "GDELay": lambda t: traces.group_delay_s(t.frequency_hz, t.s),
    "REAL": lambda t: np.real(t.s),
    "IMAGinary": lambda t: np.imag(t.s),
    **dict.fromkeys(["SLINear", "PLINear"], lambda t: (np.abs(t.s), traces.phase_deg(t.s))),
    **dict.fromkeys(
        ["SLOGarithmic", "PLOGarithmic"], lambda t: (traces.db(t.s), traces.phase_deg(t.s))
    ),
    **dict.fromkeys(["SCOMplex", "POLar"], lambda t: _parts(t.s)),
    "SMITh": lambda t: _parts(traces.impedance(t.s, t.reference_ohm)),
    "SADMittance": lambda t: _parts(traces.impedance(-t.s, 1 / t.reference_ohm)),
}


def formatted(trace: Trace, name: str) -> Real:
    """Two numbers for each point, (F, 2). In a format that has only one, the second is 0."""
    form = next(form for form in FORMATS if form.startswith(name))
    values = FORMATS[form](trace)
    pairs = np.column_stack(
        values if isinstance(values, tuple) else (values, np.zeros(len(values)))
    )
    pairs[np.isnan(pairs).any(axis=1) | np.isnan(trace.s)] = np.nan
    return pairs


class Transfer:
    """How arrays are sent: as text, or as a block of IEEE 754 numbers."""

    def __init__(self) -> None:
        self.preset()

    def preset(self) -> None:
        self.kind, self.order = "ASC", "NORM"

    def commands(self) -> scpi.Commands:
        return {
            "FORMat[:DATA]": self._set_kind,
            "FORMat[:DATA]?": lambda: self.kind,
            "FORMat:BORDer": self._set_order,
            "FORMat:BORDer?": lambda: self.order,
        }

    def encoded(self, values: Real) -> str | bytes:
        values = np.nan_to_num(np.ravel(values), nan=NO_VALUE, posinf=INFINITY, neginf=-INFINITY)
        if self.kind == "ASC":
            return ",".join(map(scpi.real, values.tolist()))
        order, size = "<" if self.order == "SWAP" else ">", 8 if self.kind == "REAL" else 4
        block = values.astype(f"{order}f{size}").tobytes()
        length = f"{len(block):06d}"  # An ENA sends six digits, and PyMeasure takes no fewer.
        return f"#{len(length)}{length}".encode("ascii") + block

    def _set_kind(self, text: str, bits: str | None = None) -> None:
        kind = scpi.choice(text, "ASCii", "REAL", "REAL32")
        sizes = {"ASC": ["0"], "REAL": ["64", "32"], "REAL32": ["32"]}[kind]
        self.kind = "REAL32" if bits is not None and scpi.choice(bits, *sizes) == "32" else kind

    def _set_order(self, text: str) -> None:
        self.order = scpi.choice(text, "NORMal", "SWAPped")
