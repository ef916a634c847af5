"""An error bar after `+-` is never read as a term, and a sum that is joined by `+-` still is."""

from pathlib import Path

import pytest

from pauli_cli import load


@pytest.mark.parametrize(
    "text",
    [
        "ZZ 0.9 +- 0.01\nXI 0.1 +- 0.02",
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
