"""`sixport check`."""

from typing import Annotated

import typer


def check(
    bench: Annotated[str, typer.Option(help="A bench file, or `simulator`.")],
    frequency: Annotated[str, typer.Option(help="Where to read the levels.")] = "2.4GHz",
) -> None:
    """Identify each instrument, exercise the switches and show the four levels."""
    from ...drivers.manual import terminal_prompt
    from ...drivers.protocols import InstrumentError
    from ...formats.quantities import parse_frequency
    from ..bench import assemble, check_bench, load_bench, open_bench

    frequency_hz, loaded = parse_frequency(frequency), load_bench(bench)
    # Assembled but not opened, so that one dead instrument does not hide the others.
    analyser, drivers = (
        (open_bench(loaded), []) if loaded.driver else assemble(loaded, terminal_prompt)
    )
    try:
        findings = check_bench(analyser, frequency_hz)
    finally:
        for driver in drivers:
            driver.close()
    for ok, line in findings:
        typer.echo(f"{'ok   ' if ok else 'FAULT'}  {line}")
    if faults := [line for ok, line in findings if not ok]:
        more = f" ({len(faults) - 1} more in the list above.)" if faults[1:] else ""
        raise InstrumentError(faults[0] + more)
