"""The manual's commands and snippets, and the examples, as a reader would run them."""

import re
import runpy
from collections import defaultdict
from importlib import import_module

import pytest
from helpers import BLOCK, ROOT, follow, rms

from sixport.calibration import Detectors
from sixport.drivers.registry import drivers_for
from sixport.formats import read_touchstone
from sixport.simulators import GALLERY

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs(page, reader):
    follow(page, reader)


def test_the_example_driver_and_detectors_load(reader):
    for page in "drivers.md", "kits.md":
        follow(ROOT / "docs" / page, reader)
    assert drivers_for("meter")["acme-pm1"].title == "Acme PM-1"
    assert Detectors.load("detectors.toml").meters["1"].slope_mv_per_db == -25


def test_whatever_is_exported_or_shown_is_promised_in_the_api_tables():
    tables = defaultdict(str)
    for page in PAGES:
        api = page.read_text(encoding="utf-8").partition("## The API")[2] + "\n"
        for package, table in re.findall(r"^\| \[?`(sixport\.\w+)`(.*?)\n\n", api, re.M | re.S):
            tables[package] += table
    assert len(tables) == 6
    names = [(package, name) for package in tables for name in import_module(package).__all__]
    for path in *PAGES, *(ROOT / "examples").glob("*.py"):
        imports = r"from (sixport\.\w+)\.?(\S*) import (\([^)]*|.*)"
        for package, module, listed in re.findall(imports, path.read_text(encoding="utf-8")):
            names += [(package, f"{module}.{n}".lstrip(".")) for n in re.findall(r"\w+", listed)]
    for package, name in names:
        assert re.search(rf"`{name}[`(]", tables[package]), f"{package}.{name}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    ("script", "output", "device", "most"),
    [
        ("from_readings.py", "antenna.s1p", "antenna", 2e-3),
        ("on_a_bench.py", "amplifier.s2p", "amplifier", 0.1),
    ],
)
def test_an_example_recovers_its_device(reader, script, output, device, most):
    runpy.run_path(str(ROOT / "examples" / script))
    result = read_touchstone(reader / output)
    assert rms(result.s - GALLERY[device].s(result.frequency_hz)).max() < most
