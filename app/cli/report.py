"""`sixport report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options
from .console import conclude


def report(
    calibration: Annotated[Path, Argument(metavar="CAL", help="A saved calibration.")],
    output: Annotated[Path | None, Option(metavar="HTML", help="The report to write.")] = None,
    save_readings: options.SaveReadings = None,
) -> None:
    """Show a saved calibration, write its report, or take out its raw readings."""
    from ...calibration import Calibration
    from ...formats.files import all_or_none, write_file
    from ..report import calibration_report

    options.check_outputs([output, save_readings], [calibration])
    loaded = Calibration.load(calibration)
    with all_or_none():
        if output:
            write_file(output, calibration_report(loaded))
        if save_readings:
            loaded.readings.save(save_readings)
    conclude(loaded.summary(), loaded.warnings)
