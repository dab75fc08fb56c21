"""The calibration's speed against scikit-rf's SOLT solve, and its growth with the sweep's length.

Run some parts alone: python benchmarks/solvers.py alone smooth
"""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import skrf
from junctions import Junction
from trials import KIT, readings

from sixport.calibration import calibrate
from sixport.calibration.kits.cables import cable_kit
from sixport.measurement import calibration_steps
from sixport.simulators import Simulator

# The command itself, and then its peak memory where the system tells it.
COMMAND = """
import atexit, pathlib
from sixport.app.cli import main
status = pathlib.Path("/proc/self/status")
if status.exists():
    atexit.register(lambda: print(status.read_text().split("VmHWM:")[1].split()[0]))
main()
"""


def sweep(points):
    return np.round(np.linspace(1.8e9, 2.8e9, points))


def compare(runs, job, yardstick):
    """The job's median time, and its median ratio. They take turns, so a busy spell slows both."""
    times = np.empty((runs, 2))
    for run in range(runs):
        for n, each in enumerate((job, yardstick)):
            start = time.perf_counter()
            each()
            times[run, n] = time.perf_counter() - start
    return np.median(times[:, 0]), np.median(times[:, 0] / times[:, 1])


def solt(points):
    medium = skrf.media.DefinedGammaZ0(skrf.Frequency.from_f(sweep(points), unit="Hz"))
    ideals = [medium.short(nports=2), medium.open(nports=2), medium.match(nports=2), medium.thru()]
    left, right = medium.random(2), medium.random(2)
    measured = [left**ideal**right for ideal in ideals]
    return lambda: skrf.calibration.SOLT(measured, ideals).run()


def command(points, folder, peaks):
    """The whole command, with transmission: twelve sweeps from CSV to a saved calibration."""
    table = folder / f"{points}.csv"
    readings(Simulator(KIT), calibration_steps(KIT), sweep(points)).save(table)
    arguments = ["calibrate", "--kit", "default", "--readings", table, "--output", folder / "c"]

    def run():
        done = subprocess.run(
            [sys.executable, "-c", COMMAND, *arguments], check=True, capture_output=True
        )
        last = done.stdout.split()[-1]
        peaks[points] = int(last) / 1e3 if last.isdigit() else np.nan

    return run


def peak_bytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def smooth(name, kit, standards):
    """`standards` gives the readings for a sweep."""
    few, many = standards(sweep(1601)), standards(sweep(16_001))
    short, long = (partial(calibrate, kit, each, smooth=True) for each in (few, many))
    took, ratio = compare(9, short, solt(1601))
    growth, memory = compare(3, long, short)[1], peak_bytes(long) / peak_bytes(short)
    print(
        f"Smooth, {name}: {took:.2f} s, {ratio:.2f} x SOLT (at most 3). At 16,001 points: "
        f"{growth:.1f} x the time and {memory:.1f} x the memory (at most 12)"
    )


def main(parts):
    if "alone" in parts:
        standards = readings(Simulator(KIT), calibration_steps(KIT, 0), sweep(1601))
        took, ratio = compare(41, lambda: calibrate(KIT, standards), solt(1601))
        print(f"Reflectometer, 1,601 points: {took:.3f} s, {ratio:.2f} x SOLT (at most 0.3)")
    if "smooth" in parts:
        resonant = Junction(1, port_s=10e-9, resonance=(2.3e9, 2e6, 0.1), step=(2.1e9, 0.02))
        smooth("one-port", KIT, partial(readings, Simulator(KIT), calibration_steps(KIT, 0)))
        smooth("resonant", KIT, partial(resonant.standards, KIT))
        smooth("two-port", KIT, partial(readings, Simulator(KIT), calibration_steps(KIT)))
        smooth("cable", cable_kit(), partial(Junction(1).standards, cable_kit()))
    if "command" in parts:
        whole_command()


def whole_command():
    with tempfile.TemporaryDirectory() as name:
        peaks = {}
        short, long = (command(points, Path(name), peaks) for points in (16_001, 160_001))
        took, ratio = compare(7, short, solt(16_001))
        print(f"Command, 16,001 points: {took:.2f} s, {ratio:.2f} x SOLT (at most 3)")
        took, ratio = compare(3, long, short)
    print(f"Command, 160,001 points: {took:.1f} s, {ratio:.1f} x as long (at most 12)")
    growth = peaks[160_001] / peaks[16_001]
    print(f"Its peak memory: {peaks[160_001]:.0f} MB (under 1,000), {growth:.1f} x (at most 12)")


if __name__ == "__main__":
    main(sys.argv[1:] or ("alone", "smooth", "command"))
