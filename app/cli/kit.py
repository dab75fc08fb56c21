"""`sixport kit`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options
from .console import conclude, warn


def kit(
    kit: Annotated[
        str | None, Argument(metavar="[KIT]", help="A kit file, `default` or `cable`.")
    ] = None,
    start: options.Start = None,
    stop: options.Stop = None,
    points: Annotated[
        int | None, Option(help="The sweep's points, for a kit with a cable: 101 by default.")
    ] = None,
    cutoff: Annotated[
        str | None, Option(metavar="FREQ", help="A waveguide's cut-off, if not the kit's own.")
    ] = None,
    output: Annotated[Path | None, Option(help="Write a copy of the kit, to edit.")] = None,
) -> None:
    """Say where a kit is well conditioned, and suggest offset shorts or a cable for a band."""
    from ...calibration.kits import cables
    from ...calibration.kits.check import check_kit, describe_offsets, kit_cutoff_hz, kit_span
    from ...calibration.kits.kit import unknown_standards
    from ...calibration.kits.plausibility import kit_notices
    from ...calibration.trl.lines import check_lines
    from ...formats.errors import InputError
    from ...formats.notices import texts
    from ...formats.quantities import parse_frequency

    if kit is None and (output or not (start and stop)):
        raise InputError("Give a kit to check, or --start and --stop for suggested offsets.")
    if cutoff and not (start and stop):
        raise InputError("--cutoff is for the suggested offsets. Add --start and --stop.")
    if points is not None and not (start and stop):
        raise InputError("--points is for the cable's length. Add --start and --stop.")
    options.check_outputs([output], [kit])
    loaded = options.load_kit(kit) if kit else None
    sweep = options.SweepOptions(start, stop, 1001 if start or stop else None)
    frequency_hz = sweep.frequencies(
        None if loaded is None or (start and stop) else kit_span(loaded)
    )
    # These come first, since a wrong value may be why the check below fails.
    for warning in texts(kit_notices(loaded, frequency_hz)) if loaded else ():
        warn(warning)
    by_trl = loaded and check_lines(loaded, frequency_hz)
    lines = []
    if loaded:
        check = by_trl or replace(check_kit(loaded, frequency_hz), cable="")
        lines = [f"Kit: {loaded.name}", *check.summary()]
    by_cable = loaded and unknown_standards(loaded)
    if start and stop and (by_cable or points is not None):
        lines.append(cables.advice(options.SweepOptions(start, stop, points).frequencies()))
    elif by_cable:
        lines.append("Give --start, --stop and --points to learn which cable suits a sweep.")
    if start and stop and not (by_trl or by_cable):
        cutoff_hz = parse_frequency(cutoff) if cutoff else kit_cutoff_hz(loaded) if loaded else 0
        lines += describe_offsets(frequency_hz[0], frequency_hz[-1], cutoff_hz)
    if loaded and output:
        loaded.save(output)
        lines.append(f"Saved {output}")
    conclude(lines)
