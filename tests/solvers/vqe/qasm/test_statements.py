"""Registers, loops, constants and expressions, against matrices that are written out."""

import math
from pathlib import Path

import numpy as np
import pytest
from qasm_oracle import (
    HEADER,
    H,
    X,
    assert_equal_but_for_phase,
    ctrl,
    matrix_of_circuit,
    product,
    read,
    ry,
)

from pauli_cli.solvers.vqe.user_circuit import UserCircuit

VERSION_2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'


def check(text, steps, num_qubits, **values):
    found = matrix_of_circuit(read(text), **values)
    assert_equal_but_for_phase(found, product(steps, num_qubits))


@pytest.mark.parametrize(
    ("index", "qubits"),
    [
        ("[-3:-1]", [1, 2, 3]),
        ("[0:-1]", [0, 1, 2, 3]),
        ("[1:2]", [1, 2]),
        ("[2:2]", [2]),
        ("[:]", [0, 1, 2, 3]),
        ("[2:]", [2, 3]),
        ("[:-2]", [0, 1, 2]),
        ("[0:2:3]", [0, 2]),
        ("[3:-1:0]", [3, 2, 1, 0]),
        ("[-1:-2:-4]", [3, 1]),
        ("[2:-1:1]", [2, 1]),
        ("[{3, 0, -2}]", [3, 0, 2]),
        ("[1:3][0:1]", [1, 2]),
        ("[7 / 2 : 7 % 4]", [3]),
    ],
)
def test_slices_include_their_end_and_keep_their_order(index, qubits):
    loop = f"for int k in [0:{len(qubits) - 1}] ry(k + 1) r[k];"
    text = f"{HEADER}qubit first; qubit[4] q; h q{index}; let r = q{index}; {loop}"
    check(text, [(ry(k + 1) @ H, [1 + qubit]) for k, qubit in enumerate(qubits)], 5)


@pytest.mark.parametrize(
    ("statements", "pairs"),
    [
        ("cx a, b;", [(0, 2), (1, 3)]),
        ("cx a[-1], b;", [(1, 2), (1, 3)]),
        ("ctrl @ x b, a[0];", [(2, 0), (3, 0)]),
        ("let c = b[1] ++ a; let d = c[0]; cx d, c[1:];", [(3, 0), (3, 1)]),
        ("let c = a ++ b; for uint k in [2:-1:0] cx c[k], c[k + 1];", [(2, 3), (1, 2), (0, 1)]),
        ("for k in {1, 0} { const int j = 1 - k; cx a[k], b[j]; }", [(1, 2), (0, 3)]),
        ("for int i in [0:1] for int j in [0:i] cx a[i], b[j];", [(0, 2), (1, 2), (1, 3)]),
        ("for int k in [1:0] cx a, b;", []),
        ("const int k = 1; for int k in [0:0] { cx a[k], b[0]; } cx b[k], a[k];", [(0, 2), (3, 1)]),
        ("box[durationof({ x a[0]; })] { { cx a[0], a[1]; } }", [(0, 1)]),
        ("reset a; barrier; delay[1.5us] b; reset b; cx a[0], b[0];", [(0, 2)]),
        ("@note for a compiler\ncx a[0], /* ; \n */ b[0], ; ; // cx a, b;", [(0, 2)]),
        ("bit[2] c = measure a; cx b[0], b[1]; measure b; barrier a;", [(2, 3)]),
        ("output bit[2] c; creg d[1]; c[0:1] = measure a; measure b[0] -> d[0];", []),
    ],
)
def test_statements(statements, pairs):
    check(f"{HEADER}qubit[2] a; qreg b[2]; {statements}", [(ctrl(X), at) for at in pairs], 4)


A = 0.3
EXPRESSIONS = {
    "a**2": A**2,
    "-a**2": -(A**2),
    "2**a**2": 2 ** (A**2),
    "a**-1 * 2": 2 / A,
    "pow(a, 3) + 2**3": A**3 + 8,
    "1 - a - 2 / a / 3 * -a": 1 - A + 2 / 3,
    "sin(a) + 2 * cos(a) - tan(a)": math.sin(A) + 2 * math.cos(A) - math.tan(A),
    "arcsin(a) + 2 * arccos(a) - arctan(a)": math.asin(A) + 2 * math.acos(A) - math.atan(A),
    "asin(a) + 2 * acos(a) - atan(a)": math.asin(A) + 2 * math.acos(A) - math.atan(A),
    "exp(a) + log(a) - 2 * ln(a) + sqrt(a)": math.exp(A) - math.log(A) + math.sqrt(A),
    "abs(a - 1)": 1 - A,
    "π / 3 + τ / 5 + ℇ + pi / 7 + tau / 9 + euler": math.pi * (1 / 3 + 2 / 5 + 1 / 7 + 2 / 9)
    + 2 * math.e,
    "0x1F + 0b11 + 0o17 + 1_0 + 010 + 6 / 3": 71,
    ".5 + 1. + 2e-1 + 1_0.0E+0 + +1": 12.7,
    "float(1) / 2 + float[64](a)": 0.5 + A,
}


@pytest.mark.parametrize("expression", EXPRESSIONS)
@pytest.mark.parametrize(
    "program",
    [
        "input float[64] a; ry({}) q;",
        "const float a = 0.3; ry({}) q;",
        "input angle a; float b = {}; ry(b) q;",
        "gate g(a) r {{ ry({}) r; }} g(0.3) q;",
    ],
)
def test_expressions(program, expression):
    text = f"{HEADER}qubit q; {program.format(expression)}"
    check(text, [(ry(EXPRESSIONS[expression]), [0])], 1, a=A)


@pytest.mark.parametrize(("angle", "value"), [("1/2", 0.5), ("-t^2", -9), ("2^-1^2 * ln(1)", 0)])
def test_version_2_divides_reals_and_has_its_own_power(angle, value):
    text = f"{VERSION_2}qreg q[1]; gate g(t) r {{ ry({angle}) r; }} g(3) q;"
    check(text, [(ry(value), [0])], 1)


def test_the_keywords_of_version_3_are_names_in_version_2():
    text = "qreg input[1]; qreg tau[1]; gate inv(angle) in { ry(angle) in; } inv(1) tau;"
    check(VERSION_2 + text, [(ry(1), [1])], 2)


def test_constants_have_their_types_and_reach_into_gates():
    constants = "const int[8] n = 5 / 2; const float t = 1; const angle half = t / 2;"
    table = "const array[float[64], 2, 2] w = {{0.1, 0.2}, {0.3, 0.4}};"
    gates = "gate g r { ry(half + w[1, 0]) r; } qubit[n] q; g q[n - 1];"
    loop = "for float v in {0.25, w[0][-1]} ry(v) q[0];"
    check(HEADER + constants + table + gates + loop, [(ry(0.8), [1]), (ry(0.45), [0])], 2)


def test_each_input_is_a_parameter_even_if_no_gate_uses_it():
    inputs = "input float z; input array[float[64], 2] w; input array[angle, 1, 2] v;"
    text = f"{HEADER}{inputs} qubit q; for int k in [0:1] ry(w[k] * (k + 1)) q; ry(v[0, 1]) q;"
    values = {"v[0][0]": 9, "v[0][1]": 0.4, "w[0]": 0.1, "w[1]": 0.2, "z": 9}
    assert read(text).names == list(values)
    check(text, [(ry(0.9), [0])], 1, **values)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "start",
    [
        '\ufeff// a comment\nOPENQASM 3;\ninclude "stdgates.inc";\nqubit q;\nry(0.5) q;',
        "/* OPENQASM 2.0; */ OPENQASM 3.1; include 'stdgates.inc';\nqubit q;\nry(0.5) q;",
        '// no version\ninclude "stdgates.inc";\nqubit q;\nry(0.5) q;',
        '// no version\ninclude "qelib1.inc";\nqreg q[1];\nry(1/2) q;',
    ],
)
def test_first_lines_and_line_ends(start, line_end):
    Path("c.qasm").write_bytes(start.replace("\n", line_end).encode())
    np.testing.assert_allclose(matrix_of_circuit(UserCircuit("c.qasm")), ry(0.5), atol=1e-12)


def test_the_manual_s_example(root):
    text = (root / "docs/openqasm.md").read_text().split("```")[1].removeprefix("qasm")
    steps = [(ry(k + 1), [k]) for k in range(4)] + [(ctrl(X), [k, k + 1]) for k in range(3)]
    check(text, steps, 4, **{f"w[{k}]": k + 1 for k in range(4)})


@pytest.mark.parametrize("header", [VERSION_2, HEADER])
def test_an_include_is_sought_beside_the_file(header):
    Path("folder").mkdir()
    Path("folder/own.inc").write_text("gate g r { ry(1) r; }")
    Path("folder/c.qasm").write_text(f'{header}include "own.inc"; qreg q[1]; g q;')
    assert_equal_but_for_phase(matrix_of_circuit(UserCircuit("folder/c.qasm")), ry(1))
