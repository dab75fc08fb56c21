"""`sixport measure` and `sixport verify`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer
from typer import Option

from . import options
from .console import conclude, warn

if TYPE_CHECKING:
    from ...calibration.calibration import Calibration
    from ...formats.readings import Readings
    from ...measurement.result import Measurement

CalibrationFile: TypeAlias = Annotated[Path, Option(metavar="CAL", help="A saved calibration.")]
Method: TypeAlias = Annotated[
    str | None,
    Option(metavar="NAME", help="flip (the most accurate), terminated, known-match or forward."),
]
Device: TypeAlias = Annotated[
    str | None,
    Option(metavar="NAME", help="On the simulator: a gallery device or a Touchstone file."),
]
Reciprocal: TypeAlias = Annotated[bool, Option("--reciprocal", help="Declare that S12 = S21.")]
Earlier: TypeAlias = Annotated[
    Path | None, Option(metavar="TOUCHSTONE", help="Measured earlier, for known-match.")
]


def measure(
    calibration: CalibrationFile,
    output: Annotated[Path, Option(metavar="FILE", help="The result: .s1p, .s2p or .csv.")],
    readings: options.ReadingsFiles = None,
    more_readings: options.MoreReadings = None,
    bench: options.BenchName = None,
    method: Method = None,
    reciprocal: Reciprocal = False,
    s11: Earlier = None,
    s22: Earlier = None,
    limits: Annotated[
        Path | None, Option(metavar="TOML", help="Limits to test. A failure exits with 1.")
    ] = None,
    device: Device = None,
    start: options.Start = None,
    stop: options.Stop = None,
    points: options.Points = None,
    log: options.Logarithmic = False,
    frequency: options.Listed = None,
    power_dbm: options.Power = None,
    settle_ms: options.Settle = None,
    averaging: options.Averaging = None,
    repeats: options.Repeats = None,
    resume: Annotated[
        bool, Option("--resume", help="Go on with an interrupted run on the same device.")
    ] = False,
    save_readings: options.SaveReadings = None,
    report: options.Report = None,
) -> None:
    """Measure a device. On a bench, it sweeps the calibration's frequencies unless told others."""
    from ...calibration import Calibration
    from ...measurement.limits import Limits
    from ...measurement.result import check_output

    files = options.readings_files(readings, more_readings)
    sweep = options.SweepOptions(
        start, stop, points, log, frequency, power_dbm, settle_ms, averaging, repeats
    )
    options.check_source(files, bench, sweep, device=device, resume=resume)
    two_port = check_output(output) == ".s2p" or reciprocal
    if bench is not None and method is None:
        method = "known-match" if s11 or s22 else "flip" if two_port else "one-port"
    if method:
        check_output(output, 1 if method == "one-port" else 2)
    inputs = [calibration, bench, limits, device, s11, s22, *files]
    options.check_outputs([output, save_readings, report], inputs)
    loaded, bounds = Calibration.load(calibration), Limits.load(limits) if limits else None
    job = _Job(loaded, files, bench, sweep, method, device, reciprocal, s11, s22, save_readings)
    with job.measured(output, resume) as result:
        warnings = [*result.warnings, *result.save(output)]
    conclude([*result.summary(), f"Saved {output}"], warnings)
    verdict = bounds and bounds.check(result.frequency_hz, result.s, result.reference_ohm)
    _finish(loaded, result, report, ("Limits", verdict.passed, verdict.lines) if verdict else None)


def verify(
    calibration: CalibrationFile,
    reference: Annotated[Path, Option(metavar="TOUCHSTONE", help="The device's known values.")],
    readings: options.ReadingsFiles = None,
    more_readings: options.MoreReadings = None,
    bench: options.BenchName = None,
    method: Method = None,
    reciprocal: Reciprocal = False,
    tolerance: Annotated[
        float, Option(help="The error allowed besides 4 times the uncertainty.")
    ] = 0.01,
    device: Device = None,
    save_readings: options.SaveReadings = None,
    report: options.Report = None,
) -> None:
    """Compare a known device with its reference data. A failure exits with 1."""
    from ...calibration import Calibration
    from ...formats.touchstone import read_touchstone
    from ...measurement.verification import reference_at, verify

    files, sweep = options.readings_files(readings, more_readings), options.SweepOptions()
    options.check_source(files, bench, sweep, device=device)
    options.check_outputs([save_readings, report], [calibration, bench, reference, device, *files])
    loaded, known = Calibration.load(calibration), read_touchstone(reference)
    if bench is not None:
        reference_at(known, loaded.frequency_hz, loaded.kit.reference_ohm)
        method = method or ("one-port" if known.ports == 1 else "flip")
    job = _Job(loaded, files, bench, sweep, method, device, reciprocal, None, None, save_readings)
    with job.measured(simulated_device=str(reference)) as result:
        verdict = verify(result, known, tolerance)
    conclude(result.summary(), result.warnings)
    _finish(loaded, result, report, ("Verification", verdict.passed, verdict.lines))


def _finish(
    calibration: "Calibration",
    result: "Measurement",
    report: Path | None,
    test: tuple[str, bool, Sequence[str]] | None,
) -> None:
    verdicts = []
    if test:
        title, passed, lines = test
        conclude([*lines, f"{title}: {'PASS' if passed else 'FAIL'}"])
        verdicts = [(passed, "\n".join([title, *lines]))]
    if report:
        from ...formats.files import write_file
        from ..report import measurement_report

        write_file(report, measurement_report(result, calibration, verdicts))
    if test and not test[1]:
        raise typer.Exit(1)


@dataclass(frozen=True)
class _Job:
    calibration: "Calibration"
    files: list[Path]
    bench: str | None
    sweep: options.SweepOptions
    method: str | None
    device: str | None
    reciprocal: bool
    s11: Path | None
    s22: Path | None
    save_readings: Path | None

    @contextmanager
    def measured(
        self, output: Path | None = None, resume: bool = False, simulated_device: str | None = None
    ) -> Iterator["Measurement"]:
        """The result. A run's readings stay on disk beside `output` until the block has ended."""
        from ...formats.errors import InputError
        from ...formats.readings import Readings
        from ...formats.touchstone import read_touchstone
        from ...measurement.journal import set_aside
        from ...measurement.procedures import sweeps_of
        from ...measurement.solver import measure
        from . import live

        s11, s22 = (read_touchstone(path) if path else None for path in (self.s11, self.s22))
        journal = live.journal_of(output) if output and self.bench is not None else None
        if journal and journal.is_file() and not resume:
            # It may be of another device, which nothing in the readings would show.
            warn(f"An interrupted run is set aside as {set_aside(journal)}; see --resume.")
        taken = Readings.load(*self.files) if self.files else self._run(journal, simulated_device)
        with live.keeping(journal):
            if self.save_readings:
                taken.save(self.save_readings)
            if self.method:
                taken = replace(taken, sweeps=sweeps_of(self.method, taken.sweeps))
            result = measure(self.calibration, taken, reciprocal=self.reciprocal, s11=s11, s22=s22)
            if self.method not in (None, result.method):
                raise InputError(
                    f"The readings ({', '.join(taken.connections)}) lack a connection that "
                    f"{self.method} needs. Add it, or leave out --method."
                )
            yield result

    def _run(self, journal: Path | None, simulated_device: str | None) -> "Readings":
        from ...formats.errors import InputError
        from ...measurement.procedures import measurement_steps
        from ...measurement.solver import check_transmits
        from . import live

        assert self.bench is not None and self.method is not None
        calibration, one_port = self.calibration, self.method == "one-port"
        known = [False] * bool(self.s11) + [True] * bool(self.s22)
        steps = measurement_steps(self.method, calibration.kit)
        if self.method == "known-match":
            steps = [
                s for s in steps if "+" not in s.connection or _turned(s.connection) not in known
            ]
        frequency_hz = self.sweep.frequencies(calibration.frequency_hz)
        calibration.check_covers(frequency_hz)
        if not one_port:
            check_transmits(calibration)
        device = self.device or simulated_device or ("antenna" if one_port else "filter")
        with live.opened(self.bench, calibration.kit, self.sweep, device) as analyser:
            if self.device and not hasattr(analyser.fixture, "simulator"):
                raise InputError("--device is for the built-in simulator. Leave it out.")
            return live.run_steps(analyser, steps, frequency_hz, journal)


def _turned(connection: str) -> bool:
    return connection.startswith("dut-reversed")
