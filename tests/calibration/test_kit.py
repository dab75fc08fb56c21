import numpy as np
import pytest
import skrf
from helpers import BAND, network

from sixport.calibration import Kit, check_kit, suggest_offsets
from sixport.formats import InputError, write_touchstone

GHZ = np.array([1e9, 5e9, 9e9])
OPEN = {"type": "open", "c0": 49.43, "c1": -310.1, "c2": 23.17, "c3": -0.1597}
SHORT = {"type": "short", "l0": 2.077, "l1": -108.5, "l2": 2.171, "l3": -0.01}
KEYSIGHT = {"coefficient_units": "keysight"}


def value(standard, frequency_hz=GHZ, **kit):
    return Kit.from_dict({"standards": {"it": standard}, **kit}).s("it", frequency_hz)


def test_the_85033e_open_and_short():
    open_ = value(OPEN | KEYSIGHT | {"delay_ps": 29.242, "loss_gohm_per_s": 2.2})
    short = value(SHORT | KEYSIGHT | {"delay_ps": 31.785, "loss_gohm_per_s": 2.36})
    assert open_.ravel() == pytest.approx(
        [0.921658 - 0.387909j, -0.407162 - 0.911509j, -0.899565 + 0.425996j], abs=1e-6
    )
    assert short.ravel() == pytest.approx(
        [-0.917208 + 0.390905j, 0.417727 + 0.903222j, 0.892522 - 0.442224j], abs=1e-6
    )


def test_both_makers_units_give_the_same_standard():
    theirs = {"type": "open", "c0": 49.43, "c1": -0.3101, "c2": 0.02317, "c3": -0.0001597}
    offset = {"length_mm": 5.0017, "loss_db_per_sqrt_ghz": 0.0038}
    assert value(theirs | offset | {"coefficient_units": "rohde-schwarz"}) == pytest.approx(
        value(OPEN | KEYSIGHT | {"delay_ps": 16.68388, "loss_gohm_per_s": 1.31112}), abs=1e-6
    )


def test_a_waveguide_short():
    short = {"type": "short", "length_mm": 5, "waveguide_width_mm": 22.86}
    assert value(short, [10e9]).item() == pytest.approx(0.011586 + 0.999933j, abs=1e-6)
    with pytest.raises(InputError, match=r"'it'.*above 6\.557.*not at 6 GHz"):
        value(short, [6e9])


def test_a_line_of_another_impedance_agrees_with_scikit_rf():
    frequency = skrf.Frequency.from_f(GHZ, unit="Hz")
    medium = skrf.media.DefinedGammaZ0(frequency, z0_port=50, z0=70, gamma=2j * np.pi * GHZ)
    line = value({"type": "thru", "delay_ps": 40, "z0_ohm": 70})
    assert line == pytest.approx(medium.line(40e-12, "m").s)


def test_loads_follow_the_kits_reference():
    assert value({"type": "load"}, reference_ohm=75) == pytest.approx(0)
    assert value({"type": "load", "resistance_ohm": 50}, reference_ohm=75) == pytest.approx(-0.2)


def test_data_at_another_reference_are_converted(tmp_path):
    (tmp_path / "load.s1p").write_text("# GHz S RI R 75\n1 0 0\n9 0 0\n", encoding="utf-8")
    assert value({"type": "data", "file": str(tmp_path / "load.s1p")}) == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("standards", "message"),
    [
        ({"a": {"type": "short", "delay": 3}}, "delay_ps"),
        ({"a": {"type": "short", "delay_ps": 31.785e-12}}, "delay_ps: .* SI units"),
        ({"a": {"type": "open", "c0": 49.43e-15}}, "c0: .* SI units"),
        ({"a": SHORT | KEYSIGHT | {"l1": -108.5e-24}}, "l1: .* SI units"),
        ({"a": {"type": "short", "loss_gohm_per_s": 2.36e9}}, "loss_gohm_per_s"),
        ({"a": OPEN}, "coefficient_units"),
        ({"a": {"type": "short", "delay_ps": 1, "length_mm": 1}}, "keep one"),
        ({"a": {"type": "short", "cutoff_ghz": 6, "l0": 1}}, "coaxial"),
        ({"a": {"type": "open", "cutoff_ghz": 6}}, "radiates"),
        ({"a": {"type": "short", "delay_ps": 1, "permittivity": 2}}, "length_mm"),
        ({"a": {"type": "data", "file": "nowhere.s2p"}}, "nowhere.s2p"),
        ({"dut": {"type": "load"}}, "rename"),
        ({"a+b": {"type": "load"}}, "rename"),
        ({"a": {"type": "load"}, "A": {"type": "load"}}, "case"),
        ({"thru": {"type": "load"}}, "two-port"),
    ],
)
def test_a_bad_kit_is_named(standards, message):
    with pytest.raises(InputError, match=message):
        Kit.from_dict({"standards": standards})


def test_saving_a_kit_spares_another_file_of_the_same_name(tmp_path):
    write_touchstone(tmp_path / "pad.s2p", network(BAND, np.eye(2)))
    before = (tmp_path / "pad.s2p").read_bytes()
    for _ in range(2):
        Kit.default().save(tmp_path / "kit.toml")
    assert (tmp_path / "pad.s2p").read_bytes() == before
    assert len(list(tmp_path.iterdir())) == 3
    assert Kit.load(tmp_path / "kit.toml").s("pad", BAND) == pytest.approx(
        Kit.default().s("pad", BAND)
    )


def test_the_kit_check_finds_where_shorts_coincide():
    check = check_kit(Kit.default(), [0.1e9, 0.4e9, 2.4e9, 3.2e9, 4e9])
    assert check.noise_gain[2] == pytest.approx(1, abs=0.01)
    assert check.noise_gain[[0, 3]].tolist() == [np.inf, np.inf]
    assert check.bands == [(2.4e9, 2.4e9), (4e9, 4e9)]


@pytest.mark.parametrize(("start", "stop", "cutoff"), [(1e9, 3e9, 0), (8.2e9, 12.4e9, 6.557e9)])
def test_suggested_offsets_cover_their_band(start, stop, cutoff):
    guide = {"cutoff_ghz": cutoff / 1e9} if cutoff else {}
    shorts = {
        f"s{n}": {"type": "short", "delay_ps": delay * 1e12, **guide}
        for n, delay in enumerate(suggest_offsets(start, stop, cutoff))
    }
    kit = Kit.from_dict({"standards": {"match": {"type": "load"}, **shorts}})
    assert check_kit(kit, np.linspace(start, stop, 301)).bands == [(start, stop)]
