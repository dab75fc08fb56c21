import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sixport.formats import InputError
from sixport.formats.quantities import (
    dbm_to_w,
    decimal_mark,
    format_frequency,
    match_frequencies,
    parse_frequency,
    parse_number,
    w_to_dbm,
)


@pytest.mark.parametrize(
    "text", ["2.4G", "2400 MHz", "2,4 GHz", "2400mhz", "2.4e9", " 2 400 000 kHz ", "2,400,000,000"]
)
def test_ways_to_write_a_frequency(text):
    assert parse_frequency(text) == 2.4e9


def test_a_default_unit_serves_only_bare_numbers():
    assert parse_frequency("1.82", "GHz") == parse_frequency("1820M", "GHz") == 1_820_000_000


@pytest.mark.parametrize("text", ["", "GHz", "2.4", "2,400 MHz", "-1GHz", "nan", "2 dBm", "1e400"])
def test_what_is_no_frequency(text):
    with pytest.raises(InputError):
        parse_frequency(text)


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("−1,5E-3", None, -1.5e-3),
        ("1,234e-05", None, 1.234e-5),
        ("0,125", None, 0.125),
        (".95", None, 0.95),
        ("1.5D+01", None, 15),
        ("1.800,5", None, 1800.5),
        ("1'800.5", None, 1800.5),
        ("1.800", None, 1.8),
        ("1,800", ",", 1.8),
        ("1,800", ".", 1800),
        ("1.800", ",", 1800),
    ],
)
def test_numbers(text, decimal, value):
    assert parse_number(text, decimal) == value


@pytest.mark.parametrize("text", ["", "-", "1,800", "1.2.3", "1,2,3", "inf", "1 2", "e5"])
def test_what_is_no_number(text):
    with pytest.raises(InputError):
        parse_number(text)


def test_unambiguous_numbers_settle_the_decimal_mark():
    assert decimal_mark(["1.800", "0,5"]) == ","
    assert decimal_mark(["1,800", "1.5e-3"]) == "."
    assert decimal_mark(["1,800", "1.800"]) == decimal_mark(["0.5", "0,5"]) == "mixed"


@given(st.floats(allow_nan=False, allow_infinity=False), st.integers(0, 10**12))
def test_what_we_write_is_read_exactly(number, hertz):
    assert parse_number(repr(number)) == number
    assert parse_frequency(format_frequency(hertz)) == hertz


def test_dbm():
    assert dbm_to_w(-30) == pytest.approx(1e-6)
    assert w_to_dbm(np.array([1.0, 0, -1e-9])).tolist() == [30, -np.inf, -np.inf]


def test_rounded_frequencies_match_but_neighbours_do_not():
    grid = np.linspace(1.8e9, 2.8e9, 7)
    assert match_frequencies([float(f"{f:.6g}") for f in grid], grid).tolist() == [*range(7)]
    assert match_frequencies([1.801e9, 1.8e9, 1.8e9], grid).tolist() == [-1, 0, 0]
    fine = 1.8e9 + np.array([-10, 0, 10])
    assert match_frequencies(fine, grid).tolist() == [-1, 0, -1]
    assert match_frequencies([1.8e9 + 5], fine).tolist() == [-1]
