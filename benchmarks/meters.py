"""How long a point takes, as a multiple of one meter's reading, over real sockets.

python benchmarks/meters.py
"""

import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from sixport.app.bench import open_bench

METER_MS = 25
FREQUENCY_HZ = np.linspace(1.8e9, 2.8e9, 11)
ROUNDS = 9


@contextmanager
def served(meters):
    with tempfile.TemporaryDirectory() as folder:
        options = ["--output", folder, "--meter-ms", str(METER_MS), "--meters", meters]
        command = [sys.executable, "-m", "sixport.app.cli", "simulate", *options]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as server:
            try:
                while not (bench := Path(folder, "bench.toml")).exists():
                    if server.poll() is not None:
                        sys.exit("sixport simulate did not start")
                    time.sleep(0.05)
                with open_bench(bench) as analyser:
                    yield analyser
            finally:
                server.terminate()


def swept_point_s(analyser):
    """Tuning the source, reading all four meters and checking the source."""
    times = []
    analyser.sweep(
        "dut", "reflection", FREQUENCY_HZ, on_point=lambda *_: times.append(time.perf_counter())
    )
    return np.median(np.diff(times))


def in_turn_s(analyser, meters):
    analyser.source.set_output(True)
    times = [time.perf_counter()]
    for _ in range(3):
        for meter in meters:
            meter.start()
            meter.fetch()
        times.append(time.perf_counter())
    return np.median(np.diff(times))


def one_round_s(analyser):
    return swept_point_s(analyser), *(in_turn_s(analyser, analyser.meters[:n]) for n in (1, 4))


def main():
    print(f"Medians, with meters that take {METER_MS} ms. Ratios are to one reading alone.")
    print(f"{'meters':18}{'one reading':>13}{'a point':>19}{'four in turn':>20}")
    for meters in "keysight-epm", "keysight-epm*2", "keysight-u2000", "rs-nrp", "minicircuits-pwr":
        with served(meters) as analyser:
            # In short rounds, so that a busy spell of the computer slows all three alike.
            point, one, four = np.median([one_round_s(analyser) for _ in range(ROUNDS)], axis=0)
        columns = "".join(f"{1e3 * s:9.1f} ms {s / one:5.2f} x" for s in (point, four))
        print(f"{meters:18}{1e3 * one:10.1f} ms{columns}")


if __name__ == "__main__":
    main()
