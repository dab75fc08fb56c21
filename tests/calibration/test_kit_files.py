"""Kits as people type them, and values that no standard has."""

import numpy as np
import pytest
from helpers import BAND, DATA, sixport

from sixport.calibration import Kit
from sixport.calibration.kits.plausibility import kit_notices
from sixport.formats import InputError

FAILING = DATA / "failing"
# Made up, of the sizes that data sheets give.
KEYSIGHT = {"type": "open", "c0": 50, "c1": -300, "c2": 25, "c3": -0.2}
ROHDE = {"type": "open", "c0": 60, "c1": -1.3, "c2": 0.1, "c3": -0.002}


def doubts(standard):
    kit = Kit.from_dict({"standards": {"a": standard}}, FAILING)
    return [notice.text for notice in kit_notices(kit, BAND)]


def test_a_load_with_inductance_and_capacitance():
    s11 = Kit.load(FAILING / "kit-load-lc.toml").s("load", [2.4e9]).item()
    assert s11 == pytest.approx(0.00121304 - 0.00190411j, abs=1e-8)


def test_a_decimal_comma_follows_the_others(tmp_path):
    assert Kit.load(FAILING / "kit-decimal-comma.toml").standards["open"].c0 == 49.433
    text = (FAILING / "kit-decimal-comma.toml").read_text(encoding="utf-8")
    (tmp_path / "kit.toml").write_text(text + "z0_ohm = 50.125\n", encoding="utf-8")
    assert Kit.load(tmp_path / "kit.toml").standards["open"].z0_ohm == 50.125


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("forward-only.s2p", "a Touchstone file, not TOML"),
        ("kit-dotted-name.toml", r'line 1: .*quotes: \[standards\."short_2\.5mm"\]'),
    ],
)
def test_the_true_cause_is_named(name, words):
    with pytest.raises(InputError, match=words):
        Kit.load(FAILING / name)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[standards.short 1]\ntype = 'short'", r'line 1: .*\[standards\."short 1"\]'),
        ("[standards.s2]\ntype = 'short'\n[standards.s2.5]\ntype = 'short'", r'line 3: .*"s2\.5"'),
        ('[standards."s2.5"]\ntype = "short"\ndelay = 1', "line 3: .*Did you mean 'delay_ps'"),
    ],
)
def test_names_that_need_quotes(tmp_path, text, words):
    (tmp_path / "kit.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        Kit.load(tmp_path / "kit.toml")


def test_the_command_names_terms_in_the_wrong_units():
    done = sixport("kit", FAILING / "kit-wrong-units.toml", "--start", "1.8G", "--stop", "2.4G")
    assert "'open'" in done.err and "-564 fF at 2.4 GHz" in done.err and "rohde-schwarz" in done.err


@pytest.mark.parametrize(
    ("standard", "words"),
    [
        ({"type": "short", "length_mm": 0.008767}, "length_mm = 0.008767"),
        ({"type": "thru", "delay_ps": 0.058}, "nanoseconds"),
        ({"type": "short", "delay_ps": 30, "loss_gohm_per_s": 2200}, "loss_gohm_per_s = 2200"),
        ({"type": "short", "delay_ps": 30, "loss_db_per_sqrt_ghz": 2.2}, "as loss_gohm_per_s"),
        ({"type": "open", "c0": 0.05}, "c0 = 0.05"),
        ({"type": "short", "l1": -100, "coefficient_units": "rohde-schwarz"}, "-280 pH"),
        (ROHDE | {"coefficient_units": "keysight"}, "too small"),
        ({"type": "data", "file": "sparse-cable.s2p"}, "turns too far"),
        ({"type": "data", "file": "port-impedance-30.s1p"}, "30 Ω"),
        ({"type": "data", "file": "forward-only-pad.s2p"}, "S12 and S22 of 0"),
    ],
)
def test_an_implausible_value_is_named(standard, words):
    (text,) = doubts(standard)
    assert words in text


@pytest.mark.parametrize(
    "standard",
    [
        KEYSIGHT | {"coefficient_units": "keysight", "delay_ps": 29, "loss_gohm_per_s": 2.2},
        ROHDE
        | {"coefficient_units": "rohde-schwarz", "length_mm": 4, "loss_db_per_sqrt_ghz": 0.003},
        {"type": "short", "delay_ps": 0.093},
        {"type": "open", "c0": -12},
        {"type": "open", "c0": 2200},
    ],
)
def test_real_standards_are_not_doubted(standard):
    assert doubts(standard) == []


def test_nor_are_the_kits_that_come_with_sixport():
    for kit in Kit.default(), *map(Kit.load, DATA.glob("*/kit.toml")):
        assert kit_notices(kit, np.linspace(1.8e9, 2.8e9, 77)) == []


def test_a_standard_measured_one_way_is_refused(demo, tmp_path):
    done = sixport(
        *("calibrate", "--kit", FAILING / "kit-forward-only-pad.toml"),
        *("--readings", demo / "standards.csv", "--output", tmp_path / "c.sixcal"),
    )
    assert done.status == 2 and "'pad'" in done.err and "S12 and S22 of 0" in done.err
