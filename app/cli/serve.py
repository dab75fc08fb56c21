"""`sixport serve`."""

import contextlib
from pathlib import Path
from typing import Annotated

from typer import Option

from . import options
from .console import note, say, warn
from .measuring import Device, session_with


def serve(
    bench: Annotated[
        str, Option(metavar="FILE", help="A bench file, `simulator` or `simulator:NAME`.")
    ],
    calibration: Annotated[
        Path | None,
        Option(metavar="CAL", help="A saved calibration. Without one, a client must calibrate."),
    ] = None,
    device: Device = None,
    port: Annotated[int, Option(help="The TCP port. 0 takes any free one.")] = 5025,
    host: Annotated[
        str,
        Option(metavar="ADDRESS", help="Where to listen. Any other lets in other computers."),
    ] = "127.0.0.1",
    kit: Annotated[
        str | None,
        Option(metavar="FILE", help="For a client's calibration. By default, that of CAL."),
    ] = None,
    save_calibration: Annotated[
        Path | None, Option(metavar="CAL", help="Where each client's calibration is written.")
    ] = None,
) -> None:
    """Be a SCPI instrument with a Keysight ENA's commands, until Ctrl-C. Prints its VISA name."""
    from ...formats.errors import InputError
    from ..remote.server import NO_PASSWORD, serving
    from ..session.session import Session

    if calibration is None and kit is None:
        raise InputError("Give --calibration CAL, or --kit KIT for a client that calibrates.")
    session = session_with(calibration) if calibration else Session()
    session.kit = options.load_kit(kit) if kit else session.kit
    inputs = [calibration, bench, device, *(options.kit_files(kit, session.kit) if kit else ())]
    options.check_outputs([save_calibration], inputs)
    session.message.connect(lambda words, _role: note(words))
    with session.connected(bench, device=device or "antenna") as analyser:
        if device and not hasattr(analyser.fixture, "simulator"):
            raise InputError("--device is for the built-in simulator. Leave it out.")
        if loaded := session.calibration:
            loaded.architecture.check_readings(analyser.blank_readings, "The calibration")
            if loaded.simulated and not analyser.simulated:
                raise InputError(f"{calibration} is the simulator's. Give one of this bench.")
            session.adopt_calibration(loaded, calibration)
        with serving(session, host, port, save_calibration) as server:
            say(server.resource)
            if not server.is_local:
                warn(NO_PASSWORD)
            note("Listening. Press Ctrl-C to end.")
            with contextlib.suppress(KeyboardInterrupt):
                server.wait()
