import csv
import subprocess
import sys

import numpy as np
import pytest
from helpers import DATA, rms, sixport
from skrf.io.touchstone import Touchstone

from sixport.calibration import Calibration
from sixport.formats import Readings, read_touchstone
from sixport.simulators import GALLERY

NOISY = DATA / "noisy"
TWO_PORT_METHODS = ["flip", "terminated", "known-match", "forward"]
SWEEP = ["--start", "1.8GHz", "--stop", "2.8GHz", "--points", "7"]


def calibrated(folder, output, *more):
    files = ["--kit", folder / "kit.toml", "--readings", folder / "standards.csv"]
    done = sixport("calibrate", *files, "--output", output, *more)
    assert done.status == 0, done.err
    return output


def measured(calibration, readings, output, *more):
    done = sixport(
        "measure", "--calibration", calibration, "--readings", readings, "--output", output, *more
    )
    assert done.status == 0, done.err
    return done


def errors(folder, tmp_path, readings, truth):
    output = tmp_path / f"result{truth[-4:]}"
    measured(calibrated(folder, tmp_path / "c"), folder / readings, output)
    result, true = (Touchstone(str(p)).get_sparameter_arrays() for p in (output, folder / truth))
    assert result[0].tolist() == np.round(true[0]).tolist()
    return rms(result[1] - true[1])


@pytest.fixture(scope="module")
def calibration(tmp_path_factory):
    return calibrated(NOISY, tmp_path_factory.mktemp("noisy") / "noisy.sixcal")


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    path = tmp_path_factory.mktemp("simulated") / "simulated.sixcal"
    assert (
        sixport(
            "calibrate", "--kit", "default", "--bench", "simulator", *SWEEP, "--output", path
        ).status
        == 0
    )
    assert [file.name for file in path.parent.iterdir()] == [path.name]
    return path


@pytest.mark.parametrize(
    ("name", "most"),
    [("ideal", 1e-9), ("imperfect", 1e-9), ("noisy", 1.1 * 1.7e-3), ("sliding", 3e-3)],
)
def test_the_antennas_with_known_answers(tmp_path, name, most):
    assert errors(DATA / name, tmp_path, "antenna.csv", "antenna-true.s1p") < most


@pytest.mark.parametrize("method", TWO_PORT_METHODS[:3])
@pytest.mark.parametrize(
    ("name", "most"), [("ideal", 1e-9), ("imperfect", 1.1 * 1.1e-4), ("noisy", 1.1 * 5.7e-3)]
)
def test_the_isolators_with_known_answers(tmp_path, name, most, method):
    found = errors(DATA / name, tmp_path, f"isolator-{method}.csv", "isolator-true.s2p")
    if method == "known-match" and name != "imperfect":
        found[0, 1] = 0  # These readings do not hold S12.
    if (method, name) == ("terminated", "noisy"):
        assert found[1, 1] < 1.1 * 0.02
        found[1, 1] = 0
    assert found.max() < most


def test_the_measured_parts(shared, tmp_path):
    folder = shared / "readings" / "measured-parts"
    assert errors(folder, tmp_path, "antenna.csv", "antenna-true.s1p") < 1.1 * 2.2e-3
    assert (
        errors(folder, tmp_path, "stepped-line-flip.csv", "stepped-line-true.s2p").max()
        < 1.1 * 5.8e-3
    )


def test_the_classical_result_is_there_by_choice(calibration, tmp_path):
    classical = Calibration.load(calibrated(NOISY, tmp_path / "c", "--classical"))
    difference = abs(classical.constants.x - Calibration.load(calibration).constants.x)
    assert classical.classical and 1e-5 < rms(difference).max() < 5e-3


def test_what_was_not_measured_is_empty_in_csv_and_named_in_touchstone(calibration, tmp_path):
    measured(calibration, NOISY / "isolator-forward.csv", tmp_path / "r.csv")
    with (tmp_path / "r.csv").open(encoding="utf-8") as file:
        row = next(csv.DictReader(file))
    parts = [f"s{at}_{part}" for at in (11, 21, 12, 22) for part in ("re", "im", "u")]
    assert list(row) == ["frequency_hz", *parts]
    assert row["frequency_hz"] == "1800000000" and 1e-3 < float(row["s21_u"]) < 1e-2
    assert [row[key] for key in parts[6:]] == [""] * 6
    done = measured(calibration, NOISY / "isolator-forward.csv", tmp_path / "r.s2p")
    written = read_touchstone(tmp_path / "r.s2p")
    assert not written.s[:, :, 1].any()
    assert "S12 was not measured" in done.err and "S22 was not measured" in " ".join(
        written.comments
    )


def test_earlier_reflections_come_from_touchstone(calibration, tmp_path):
    truth = NOISY / "isolator-true.s2p"
    earlier = ["--s11", truth, "--s22", truth]
    done = measured(calibration, NOISY / "isolator-forward.csv", tmp_path / "r.s2p", *earlier)
    assert "known-match" in done.out


def test_readings_may_come_in_several_files(tmp_path):
    header, *rows = (NOISY / "standards.csv").read_text(encoding="utf-8").splitlines()
    files = [tmp_path / f"{n}.csv" for n in range(3)]
    for n, file in enumerate(files):
        file.write_text("\n".join([header, *rows[n::3]]), encoding="utf-8")
    given = ["--readings", *files[:2], "--readings", files[2]]
    done = sixport("calibrate", "--kit", NOISY / "kit.toml", *given, "--output", tmp_path / "c")
    assert "51 of 51 usable" in done.out


def test_a_swap_exits_with_2_spares_the_old_file_and_can_be_forced(tmp_path):
    text = (NOISY / "standards.csv").read_text(encoding="utf-8")
    swapped = text.replace("short1", "?").replace("short2", "short1").replace("?", "short2")
    (tmp_path / "s.csv").write_text(swapped, encoding="utf-8")
    (tmp_path / "c").write_bytes(b"earlier")
    command = ["calibrate", "--kit", NOISY / "kit.toml", "--readings", tmp_path / "s.csv"]
    done = sixport(*command, "--output", tmp_path / "c")
    assert done.status == 2 and "short1 and short2" in done.err and done.err.count("\n") == 1
    assert "--force" in done.err and (tmp_path / "c").read_bytes() == b"earlier"
    assert sixport(*command, "--output", tmp_path / "c", "--force").status == 0


@pytest.mark.parametrize("method", TWO_PORT_METHODS)
def test_a_live_run_can_be_computed_again_from_its_readings(simulated, tmp_path, method):
    live, raw = tmp_path / "live.s2p", tmp_path / "raw.csv"
    bench = ["--bench", "simulator", "--device", "isolator", "--method", method]
    done = sixport(
        "measure", "--calibration", simulated, *bench, "--output", live, "--save-readings", raw
    )
    assert done.status == 0 and method in done.out
    measured(simulated, raw, tmp_path / "again.s2p")
    first, again = read_touchstone(live), read_touchstone(tmp_path / "again.s2p")
    assert np.array_equal(first.s, again.s) and "Simulated" in again.comments[0]
    assert abs(first.s - GALLERY["isolator"].s(first.frequency_hz))[:, :, 0].max() < 0.02
    assert first.frequency_hz[1] == 1966666667


def test_a_sliding_short_on_the_simulator(tmp_path):
    kit = ["--kit", DATA / "sliding" / "kit.toml", "--bench", "simulator"]
    assert sixport("calibrate", *kit, *SWEEP, "--output", tmp_path / "c").status == 0
    reference = ["--reference", DATA / "sliding" / "antenna-true.s1p"]
    done = sixport("verify", "--calibration", tmp_path / "c", "--bench", "simulator", *reference)
    assert done.status == 0 and "PASS" in done.out


def test_a_refused_live_calibration_keeps_its_readings(tmp_path, monkeypatch):
    from sixport.simulators import Simulator

    fixture = type(Simulator().fixture)
    connect = fixture.connect
    monkeypatch.setattr(
        fixture, "connect", lambda it, name, words: connect(it, name.replace("2", "1"), words)
    )
    done = sixport(
        "calibrate", "--kit", "default", "--bench", "simulator", *SWEEP, "--output", tmp_path / "c"
    )
    (kept,) = tmp_path.iterdir()
    assert done.status == 2 and str(kept) in done.err
    assert len(Readings.load(kept).sweeps) == 12


@pytest.mark.parametrize(("most", "status"), [(1, 0), (-30, 1)])
def test_limits_set_the_exit_status(calibration, tmp_path, most, status):
    limits = tmp_path / "limits.toml"
    limits.write_text(
        f'[[limits]]\nparameter = "s11"\nquantity = "db"\nmax = {most}\n', encoding="utf-8"
    )
    files = [
        "--readings",
        NOISY / "antenna.csv",
        "--output",
        tmp_path / "r.s1p",
        "--report",
        tmp_path / "r.html",
    ]
    done = sixport("measure", "--calibration", calibration, *files, "--limits", limits)
    assert done.status == status and (tmp_path / "r.s1p").exists()
    assert ("FAIL" in (tmp_path / "r.html").read_text(encoding="utf-8")) == bool(status)


def test_verify_fails_on_another_device(calibration):
    files = ["--calibration", calibration, "--readings", NOISY / "isolator-flip.csv", "--reference"]
    assert sixport("verify", *files, NOISY / "isolator-true.s2p").status == 0
    assert sixport("verify", *files, NOISY / "pad.s2p").status == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--output", "r.s1p"], "--bench simulator"),
        (["--readings", NOISY / "antenna.csv", "--output", "r.s2p"], "one-port"),
        (["--readings", NOISY / "antenna.csv", "--output", "r.txt"], ".s1p or .s2p or .csv"),
        (["--readings", NOISY / "antenna.csv", "--output", NOISY / "antenna.csv"], "already reads"),
        (["--readings", NOISY / "antenna.csv", "--output", "r.s1p", "--points", "3"], "--points"),
        (["--readings", NOISY / "antenna.csv", "--output", "no/r.s1p"], "Cannot write"),
        (["--readings", NOISY / "standards.csv", "--output", "r.s1p"], "no device"),
        (
            ["--readings", NOISY / "isolator-forward.csv", "--output", "r.s2p", "--method", "flip"],
            "lack",
        ),
        (["--bench", "simulator", "--output", "r.s2p", "--method", "flop"], "Choose from"),
        (["--bench", "simulator", "--output", "r.s1p", "--stop", "3GHz"], "outside"),
    ],
)
def test_bad_input_is_one_message_and_status_2(
    calibration, tmp_path, monkeypatch, arguments, message
):
    monkeypatch.chdir(tmp_path)
    done = sixport("measure", "--calibration", calibration, *arguments)
    assert (done.status, done.out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in done.err and done.err.count("\n") == 1


def test_the_demo_spares_a_labs_own_files(tmp_path):
    (tmp_path / "kit.toml").write_bytes(b"mine")
    assert sixport("demo", "--output", tmp_path).status == 2
    assert (tmp_path / "kit.toml").read_bytes() == b"mine"


def test_the_kit_command():
    done = sixport("kit", "default", "--start", "2G", "--stop", "4G")
    assert "Unusable (standards too alike): 3.124 GHz to 3.276 GHz" in done.out
    assert done.out.endswith("Well conditioned: 2 GHz to 4 GHz\n")


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "sixport.app.cli", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, encoding="utf-8", check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "calibrate" in done.stdout and "typer" in loaded
    assert not loaded & {"PyQt6", "scipy", "skrf", "numpy"}


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("antenna.csv", "p1_w", "p1_mw", "order and units"),
        ("antenna.csv", "p1_w,p2_w,p3_w,p4_w", "p4_w,p2_w,p3_w,p1_w", "order and units"),
        ("isolator-flip.csv", "dut-reversed", "dut", "name each in its column"),
        ("isolator-flip.csv", "dut-reversed", "dut_reversed", "dut, dut-reversed and"),
    ],
)
def test_mislabelled_readings_give_no_result(calibration, tmp_path, name, old, new, message):
    text = (NOISY / name).read_text(encoding="utf-8")
    (tmp_path / name).write_text(text.replace(old, new), encoding="utf-8")
    files = ["--readings", tmp_path / name, "--output", tmp_path / "r.csv"]
    done = sixport("measure", "--calibration", calibration, *files)
    assert done.status == 2 and message in done.err


def test_a_calibration_is_not_written_over_the_kits_data(tmp_path):
    assert sixport("kit", "default", "--output", tmp_path / "kit.toml").status == 0
    files = ["--kit", tmp_path / "kit.toml", "--readings", NOISY / "standards.csv"]
    assert "already reads" in sixport("calibrate", *files, "--output", tmp_path / "pad.s2p").err


def test_an_earlier_s22_spares_its_connection_on_a_bench(simulated, tmp_path):
    bench = ["--bench", "simulator", "--s22", NOISY / "isolator-true.s2p"]
    done = sixport("measure", "--calibration", simulated, *bench, "--output", tmp_path / "r.s2p")
    assert done.status == 0 and "dut+match" in done.err and "dut-reversed" not in done.err
