"""Wiring a bench to real or simulated instruments."""

from collections.abc import Callable
from pathlib import Path

from ..calibration.kit import Kit
from ..formats.errors import InputError
from ..measurement.analyser import Analyser


def open_bench(
    bench: str | Path,
    *,
    kit: Kit | None = None,
    device: str | Path = "antenna",
    prompt: Callable[[str], None] | None = None,
) -> Analyser:
    from ..simulators import PRESETS, Simulator, load_device

    preset = str(bench).partition(":")[2] or "default"
    if str(bench).partition(":")[0] != "simulator" or preset not in PRESETS:
        raise InputError(f"There is no bench {bench}.")
    s = Simulator(kit, load_device(device), PRESETS[preset])
    return Analyser(s.source, s.meters, s.switches, s.fixture, simulated=True)
