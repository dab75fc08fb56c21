"""From a detector's volts to watts."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field, model_validator

from ..formats.arrays import Real
from ..formats.connections import Connection
from ..formats.errors import InputError
from ..formats.quantities import dbm_to_w
from ..formats.readings import Readings, Unit
from ..formats.toml import Strict, load_toml

_NOMINAL_W_PER_V = 1e-3
"""A diode's sensitivity is not known, and does not matter: the constants K absorb it."""
_ORDER = 5
_KNEE = 0.1
_REACH = 2.0
"""How far above its highest fitted voltage a diode's law is still used, with a warning."""


class Logarithmic(Strict):
    """P(dBm) = V / slope + intercept, between the voltages where the detector flattens."""

    type: Literal["log"] = "log"
    slope_mv_per_db: float
    intercept_dbm: float
    min_v: float | None = None
    max_v: float | None = None

    @model_validator(mode="after")
    def _sloped(self) -> Self:
        if abs(self.slope_mv_per_db) < 1:
            raise ValueError("slope_mv_per_db is in millivolts, such as -25; give 1 or more")
        return self

    def watts(self, volts: Real) -> Real:
        low = -np.inf if self.min_v is None else self.min_v
        high = np.inf if self.max_v is None else self.max_v
        dbm = 1e3 * volts / self.slope_mv_per_db + self.intercept_dbm
        sound = (low <= volts) & (volts <= high) & (np.abs(dbm) < 200)
        return dbm_to_w(np.where(sound, dbm, np.nan))


class SquareLaw(Strict):
    """Volts in proportion to watts."""

    type: Literal["square-law"] = "square-law"
    volts_per_watt: float = 1 / _NOMINAL_W_PER_V

    @model_validator(mode="after")
    def _sensitive(self) -> Self:
        if not self.volts_per_watt:
            raise ValueError("volts_per_watt cannot be 0; give the detector's sensitivity")
        return self

    def watts(self, volts: Real) -> Real:
        return volts / self.volts_per_watt


class Diode(Strict):
    """P ∝ V exp(Σ c_k u^k), with u a logarithmic scale from 0 at no voltage to 1 at `top_v`.

    Without coefficients, the calibration finds them from its level sweeps.
    """

    type: Literal["diode"] = "diode"
    top_v: float = 0.0
    coefficients: tuple[float, ...] = ()

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if bool(self.top_v) != bool(self.coefficients):
            raise ValueError("top_v and coefficients go together; give both or neither")
        return self

    def watts(self, volts: Real) -> Real:
        share = np.where(volts / self.top_v <= _REACH, volts / self.top_v, np.nan)
        bend = _powers_of_u(share, len(self.coefficients)) @ self.coefficients
        return _NOMINAL_W_PER_V * abs(self.top_v) * share * np.exp(bend)


Law: TypeAlias = Annotated[Logarithmic | SquareLaw | Diode, Field(discriminator="type")]


class Detectors(Strict):
    """The law of each meter that gives volts."""

    meters: dict[Literal["1", "2", "3", "4"], Law] = Field(default_factory=dict)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        return load_toml(path, cls)

    def watts(self, values: Real) -> Real:
        """Readings (..., 4) in watts. Not a number where a law does not reach."""
        watts = values.astype(float) if self.meters else values
        for meter, law in self.meters.items():
            watts[..., int(meter) - 1] = law.watts(values[..., int(meter) - 1])
        return watts


def check_units(detectors: Detectors, units: Sequence[Unit]) -> None:
    for meter, unit in enumerate(units, 1):
        if unit == "V" and str(meter) not in detectors.meters:
            raise InputError(
                f"Meter {meter} gives volts, but the calibration has no law for it. Calibrate "
                "with a detectors file that has one, or with level sweeps for diodes."
            )
        if unit == "W" and str(meter) in detectors.meters:
            raise InputError(
                f"Meter {meter} gives watts, but its detector law expects volts. Use readings "
                "in volts, or calibrate without a law for that meter."
            )


def needs_level_sweeps(given: Detectors | None, units: Sequence[Unit]) -> bool:
    """Whether some meter gives volts with no law, or with a diode's that is yet to be found."""
    laws = {int(meter): law for meter, law in (given.meters if given else {}).items()}
    return any(u == "V" and laws.get(n, Diode()) == Diode() for n, u in enumerate(units, 1))


def range_warnings(detectors: Detectors, readings: Readings) -> list[str]:
    warnings = []
    for meter, law in detectors.meters.items():
        volts = np.concatenate([sweep.values[:, int(meter) - 1] for sweep in readings.sweeps])
        if np.isnan(law.watts(volts)).any():
            warnings.append(
                f"Meter {meter} read beyond the range of its detector law; those frequencies are "
                "left out. Change the source's level."
            )
        elif isinstance(law, Diode) and (most := (volts / law.top_v).max()) > 1.05:
            warnings.append(
                f"Meter {meter} read up to {most:.2f} times the highest voltage of its level "
                "sweeps; its law is extrapolated there."
            )
    return warnings


def linearised(given: Detectors | None, readings: Readings) -> Detectors:
    """The laws given, with those of the diodes found from the readings' level sweeps."""
    sweeps = [sweep for sweep in readings.sweeps if Connection.parse(sweep.connection).levels]
    laws = dict(given.meters) if given else {}
    for meter, unit in zip(("1", "2", "3", "4"), readings.units, strict=True):
        if unit == "V" and sweeps:
            laws.setdefault(meter, Diode())
    check_units(Detectors(meters=laws), readings.units)
    open_ = [meter for meter, law in laws.items() if isinstance(law, Diode) and not law.top_v]
    if not open_:
        return Detectors(meters=laws)
    settled = Detectors(meters={meter: law for meter, law in laws.items() if meter not in open_})
    groups = [
        (sweep.connection, settled.watts(sweep.values[sweep.frequency_hz == frequency]))
        for sweep in sweeps
        for frequency in np.unique(sweep.frequency_hz)
    ]
    if len({name for name, rows in groups if _spans_levels(rows)}) < 2:
        raise InputError(
            "Diodes are linearised from level sweeps (NAME-levels) of two or more different "
            "standards, each with 8 or more levels over 15 dB or more. Add such sweeps, or give "
            "another law in a detectors file."
        )
    found = _fit_diodes([rows for _, rows in groups], [int(meter) - 1 for meter in open_])
    return Detectors.model_validate({"meters": laws | dict(zip(open_, found, strict=True))})


def _spans_levels(rows: Real) -> bool:
    return len(rows) >= 8 and np.ptp(np.log10(np.abs(rows[:, -1]) + 1e-30)) >= 1.5


def _fit_diodes(groups: list[Real], meters: list[int]) -> list[Diode]:
    """The laws under which power ratios do not depend on the source's level.

    log P = the row's level + the connection's own offset for that meter, which is linear in the
    coefficients. The source's own accuracy plays no part.
    """
    values = np.concatenate(groups)
    top = values[np.argmax(np.nan_to_num(np.abs(values)), axis=0), np.arange(4)]
    share = np.nan_to_num(values / top).clip(min=1e-12)
    # Noise is relative at high levels, and a floor at low ones.
    weight = share / np.hypot(share, 0.01)
    group = np.eye(len(groups))[np.repeat(np.arange(len(groups)), [len(g) for g in groups])]
    own = np.eye(4)[None, :, :, None]
    bends = (own * _powers_of_u(share, _ORDER)[:, :, None])[:, :, meters]
    columns = [bends, own * group[:, None, None], np.log(share)[..., None]]
    system = np.concatenate([c.reshape(len(share), 4, -1) for c in columns], axis=-1)
    # Taking out each row's weighted mean takes out its level.
    system -= np.einsum("rm,rmc->rc", weight**2 / (weight**2).sum(1)[:, None], system)[:, None]
    system = (system * weight[..., None]).reshape(share.size, -1)
    solution = np.linalg.lstsq(system[:, :-1], -system[:, -1], rcond=1e-9)[0]
    terms = solution[: len(meters) * _ORDER].reshape(len(meters), _ORDER).tolist()
    return [
        Diode(top_v=float(top[meter]), coefficients=tuple(found))
        for meter, found in zip(meters, terms, strict=True)
    ]


def _powers_of_u(share: Real, order: int) -> Real:
    """u¹, u², ..., going on straight past u = 1, as a diode's law does far above its knee."""
    u = (np.log1p(np.abs(share) / _KNEE) / np.log1p(1 / _KNEE))[..., None]
    exponents = np.arange(1, order + 1)
    return np.minimum(u, 1) ** exponents + exponents * np.maximum(u - 1, 0)
