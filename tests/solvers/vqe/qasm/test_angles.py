"""The type `angle` wraps around 2π. Where that would change the state, the user is told."""

import math

import pytest
from qasm_oracle import HEADER, assert_equal_but_for_phase, matrix_of_circuit, read, ry

from pauli_cli import PauliError

FIXED = f"{HEADER}const angle a = 1.5 * pi; array[angle, 1] v = {{4}}; qubit q;\n"
FREE = (
    f"{HEADER}input angle a; input array[angle, 1] v; input float f; qubit q; qubit r;"
    "gate whole(s, t) b { ry(s) b; rz(t / 2) b; }\n"
)


@pytest.mark.parametrize(
    "statement",
    [
        "ry(-a) q;",
        "ry((a + a) / 2) q;",
        "ry(a / 3 - a) q;",
        "ry(2 * v[0]) q;",
        "ry(a / v[0]) q;",
        "float f = a + pi;",
        "gate g r { ry(-a) r; }",
        "for angle b in {1} ry(-b) q;",
    ],
)
def test_arithmetic_that_wraps_or_rounds_a_fixed_angle_is_refused(statement):
    with pytest.raises(PauliError, match=r"^line 4 of c.qasm .* angle.*; declare it as float$"):
        read(FIXED + statement)


@pytest.mark.parametrize(
    ("statement", "turns"),
    [
        ("ry(a / 3 + a / 2) q;", 0.625),
        ("ry(-float(a)) q;", -0.75),
        ("float f = a; ry(f + f) q;", 1.5),
        ("ry(pi * sin(a)) q;", -0.5),
    ],
)
def test_other_arithmetic_on_a_fixed_angle_is_read(statement, turns):
    assert_equal_but_for_phase(matrix_of_circuit(read(FIXED + statement)), ry(turns * math.tau))


@pytest.mark.parametrize(
    "statement",
    [
        "crx(-a) q, r;",
        "cry(v[0]) q, r;",
        "ctrl @ rz(a) q, r;",
        "rx((a + a) / 2) q;",
        "rx(0.5 * a) q; rx(0.5 * a) r;",
        "rx(a * f) q;",
        "whole(f, a) q;",
        "ctrl @ whole(a, f) q, r;",
    ],
)
def test_a_free_angle_whose_wrap_matters_is_read_with_one_warning(statement):
    (warning,) = read(FREE + statement).warnings
    assert warning.startswith("line 4 of c.qasm ") and "wrap" in warning


@pytest.mark.parametrize(
    "statement",
    [
        "rx(-a) q; U(a, v[0], f / 2) q;",
        "rx(2 * a - v[0] * 3.0 + f / 2) q;",
        "cp(a) q, r; ctrl @ p(-a) q, r;",
        "crx(sin(a) / 2) q, r; crx(f) q, r;",
        "inv @ pow(2) @ whole(a, f) q;",
    ],
)
def test_a_free_angle_whose_wrap_is_a_global_phase_gives_none(statement):
    assert not read(FREE + statement).warnings
