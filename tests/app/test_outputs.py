"""A full disk or a read-only folder, for every command that writes."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import sixport

from sixport.simulators.junction import EXAMPLES

CAL = "--calibration demo/demo.sixcal --readings demo/antenna.csv"
COMMANDS = {
    "calibrate --kit default --readings demo/standards.csv --output a.cal --report b.html": 2,
    "calibrate --kit default --bench simulator --frequency 2GHz --output a.cal": 1,
    f"measure {CAL} --output a.s1p --report b.html": 2,
    f"verify {CAL} --reference demo/antenna-true.s1p --report b.html": 1,
    "report demo/demo.sixcal --output b.html --save-readings c.csv": 2,
    "convert demo/antenna.s1p --output a.s1p": 1,
    "study two-coupler --output c.csv --plot d.svg": 2,
    "study junction probes --trials 0 --output c.csv": 1,
    "kit default --output e.toml": 1,
    "demo --output demo": 1,
    "simulate --output .": 1,
}
"""Each with the write at which the disk is full."""


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def earlier(demo, tmp_path, monkeypatch):
    shutil.copytree(demo, tmp_path / "demo")
    for name in "a.cal", "a.s1p", "b.html", "c.csv", "d.svg", "e.toml":
        (tmp_path / name).write_bytes(b"earlier")
    monkeypatch.chdir(tmp_path)
    return contents(tmp_path)


@pytest.mark.parametrize(("command", "last"), COMMANDS.items())
def test_a_full_disk_changes_no_file(earlier, tmp_path, monkeypatch, command, last):
    room = iter(range(1, last))

    def fsync(_):
        if not next(room, 0):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    done = sixport(*command.split())
    assert (done.status, done.out) == (2, "") and "Free some space" in done.err
    assert contents(tmp_path) == earlier


@pytest.mark.parametrize("command", COMMANDS)
def test_a_read_only_folder_is_refused_before_any_work(earlier, tmp_path, monkeypatch, command):
    def refuse(*_, **__):  # root may write anywhere
        raise PermissionError(errno.EACCES, "Permission denied")

    for change in "touch", "unlink":
        monkeypatch.setattr(Path, change, refuse)
    done = sixport(*command.split())
    assert done.status == 2 and "permissions" in done.err and done.err.count("\n") == 1
    assert contents(tmp_path) == earlier


def test_a_study_is_not_written_over_its_junction(tmp_path):
    path = shutil.copy(EXAMPLES["probes"], tmp_path / "mine.csv")
    assert "already reads" in sixport("study", "junction", path, "--output", path).err


def printing_to(stdout):
    command = [sys.executable, "-m", "sixport.app.cli", "kit", "default"]
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, encoding="utf-8")


@pytest.mark.skipif(sys.platform != "linux", reason="/dev/full is Linux's")
def test_trouble_with_standard_output_does_not_pass_for_a_failed_test():
    with Path("/dev/full").open("wb") as full:
        done = printing_to(full)
    assert done.returncode == 2 and done.stderr.count("\n") == 1
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb") as unread:
        done = printing_to(unread)
    assert (done.returncode, done.stderr) == (0, "")
