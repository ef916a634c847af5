"""An error bar after `+-` is never read as a term, and a sum that is joined by `+-` still is."""

from pathlib import Path

import pytest

from pauli_cli import load


@pytest.mark.parametrize(
    "text",
    [
        "ZZ 0.9 +- 0.01\nXI 0.1 +- 0.02",
        "ZZ 0.9 -+ 0.01\nXI 0.1 -+ 0.02",
        "ZZ 0.9 +-0.01",
        "ZZ: 0.9+-0.01",
        "ZZ,0.9,+-0.01\nXI,0.1,+-0.02",
        "ZZ 0.9 (+- 0.01)",
        "0.9 ZZ +- 0.01",
        "0.9 ZZ +-0.01\n0.1 XI +-0.02",
        "0.9 +- 0.01 ZZ",
        "0.9+-0.01 ZZ\n-0.1+-0.02 XI",
        "(0.9 +- 0.01) ZZ + 0.5 XI",
        "(0.9+-0.01) * ZZ",
    ],
)
def test_error_bars_are_refused(cli, text):
    Path("a").write_text(text)
    cli.refuses("show a", "line 1", "error bar")


@pytest.mark.parametrize(
    "text",
    [
        "1 ZZ + -0.5 XI + -2",
        "1 ZZ +-0.5 XI +-2",
        "1 ZZ +- 0.5 XI +- 2",
        "-2+1*ZZ+-0.5*XI",
        "-2 +-0.5 XI + 1 ZZ",
        "ZZ*1+XI*-0.5+-2",
        "1 ZZ\n+-0.5 XI\n+-2",
        "(1+-0j) ZZ +-0.5 XI - 2",
    ],
)
def test_a_plus_before_a_negative_term_is_no_error_bar(text):
    Path("a").write_text(text)
    assert dict(load("a")) == {"ZZ": 1, "XI": -0.5, "II": -2}


@pytest.mark.parametrize(
    "text",
    [
        "ZZ 0.5 + -0.1i\nXI 1 + -0.2i",
        "ZZ: -0.5 + -0.1j",
        "ZZ 0.5 + -0.1i, XI 1 + -0.2i",
        "ZZ 0.5 - -0.1i",
        "0.5 + -0.1i ZZ\n1 + -0.2i XI",
    ],
)
def test_an_imaginary_part_after_two_signs_is_no_term(cli, text):
    Path("a").write_text(text)
    cli.refuses("show a", "line 1", "(0.5-0.1j)")


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("ZZ (0.5-0.1j)\nXI (1 + -0.2i)", {"ZZ": 0.5 - 0.1j, "XI": 1 - 0.2j}),
        ("2 + -0.1j ZZ + 1 XI", {"II": 2, "ZZ": -0.1j, "XI": 1}),
        ("1 ZZ + 2 + -0.1j", {"ZZ": 1, "II": 2 - 0.1j}),
        ("ZZ*0.5 + -0.1j*XI", {"ZZ": 0.5, "XI": -0.1j}),
    ],
)
def test_imaginary_numbers_that_can_be_read_in_one_way(text, terms):
    Path("a").write_text(text)
    assert dict(load("a")) == terms
