"""`sixport simulate`."""

import time
from pathlib import Path
from typing import Annotated

import typer

_HEADING = "# Simulated instruments, served by sixport simulate while it runs.\n"


def simulate(
    output: Annotated[Path, typer.Option(help="The folder for kit.toml and bench.toml.")],
    device: Annotated[
        str, typer.Option(help="A Touchstone file, or a device of the gallery.")
    ] = "isolator",
    meter_ms: Annotated[
        float, typer.Option(min=0, max=60_000, help="The time that one reading takes.")
    ] = 0.0,
    preset: Annotated[str, typer.Option(help="How good the simulated parts are.")] = "default",
    source: Annotated[str, typer.Option(help="The source's driver.")] = "scpi",
    meters: Annotated[
        str, typer.Option(help="The meters' driver, or several with commas. NAME*2 has two inputs.")
    ] = "keysight-epm",
    switches: Annotated[str, typer.Option(help="The switch controller's driver.")] = "scpi-route",
    fixture: Annotated[
        str, typer.Option(help="`simulator`, or the driver of a selector's controller.")
    ] = "simulator",
    fault: Annotated[
        list[str] | None,
        typer.Option(help="ROLE:KIND[@AFTER][xTIMES], such as meter2:late@40x1. Repeatable."),
    ] = None,
) -> None:
    """Serve simulated instruments on loopback until interrupted."""
    import tomli_w

    from ...formats.errors import InputError
    from ...formats.files import write_file
    from ...simulators.wire.bench import WireBench, simulator_for

    simulator = simulator_for(device, preset)
    wire = WireBench(simulator, source, meters, switches, fixture, meter_s=meter_ms / 1000)
    for words in fault or []:
        wire.add_fault(words)
    bench_path = output / "bench.toml"
    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{output}: cannot make this folder ({error.strerror}). Choose another."
        ) from None
    _make_way(bench_path)
    with wire:
        simulator.kit.save(output / "kit.toml")
        write_file(bench_path, f"{_HEADING}\n{tomli_w.dumps(wire.tables())}")
        typer.echo(f"Serving the instruments of {bench_path}. Ctrl-C ends it.", err=True)
        try:
            while True:
                time.sleep(0.2)
        except (KeyboardInterrupt, SystemExit):
            pass  # The ordinary way to end.


def _make_way(bench_path: Path) -> None:
    """Scripts wait for bench.toml, so an earlier run's must go. A real bench's must not."""
    from ...formats.errors import InputError
    from ...formats.files import read_text

    if bench_path.exists():
        text = read_text(bench_path)
        if not text.startswith(_HEADING.strip()) and "::127.0.0.1::" not in text:
            raise InputError(
                f"{bench_path} was not written by sixport simulate. Choose another --output."
            )
        bench_path.unlink()
