"""Gates, modifiers and definitions, against the specification's matrices."""

import numpy as np
import pytest
from qasm_oracle import (
    GATES,
    HEADER,
    MODIFIERS,
    H,
    X,
    assert_equal_but_for_phase,
    ctrl,
    matrix_of_circuit,
    p,
    phased,
    power,
    product,
    random_program,
    read,
    rx,
    ry,
    rz,
    u,
    width,
)

ANGLES = (4.1, -0.8, 7.3, 0.5)


def check(text, expected, **values):
    circuit = read(text)
    assert_equal_but_for_phase(matrix_of_circuit(circuit, **values), expected)
    return circuit


def on_all_qubits(call, matrix):
    qubits = ", ".join(f"q[{k}]" for k in range(width(matrix)))
    return f"qubit[{width(matrix)}] q; {call} {qubits};"


@pytest.mark.parametrize("name", GATES)
@pytest.mark.parametrize("chain", [["ctrl"], ["negctrl", "inv"], ["ctrl", "pow(0.5)"]])
def test_each_gate_has_its_phase(name, chain):
    angles = ANGLES[: GATES[name][0]]
    matrix = GATES[name][1](*angles)
    for modifier in reversed(chain):
        matrix = MODIFIERS[modifier](matrix)
    call = f"{' @ '.join(chain)} @ {name}({', '.join(map(str, angles))})"
    check(HEADER + on_all_qubits(call, matrix), matrix)


@pytest.mark.parametrize("seed", range(20, 60))
def test_random_programs(seed):
    text, matrix = random_program(np.random.default_rng(seed), has_inputs=seed % 2)
    check(text, matrix(0.9, -2.3), a=0.9, b=-2.3)


@pytest.mark.parametrize("name", ["x", "cx", "rz", "sx_dg", "unitary"])
@pytest.mark.parametrize("modifier", ["ctrl", "ctrl(2)", "pow(2)", "inv"])
def test_a_file_s_own_gate_keeps_its_meaning_under_any_name(name, modifier):
    matrix = ctrl(MODIFIERS[modifier](u(0.3, 0, 0.7)))
    definitions = f"gate {name} a {{ U(0.3, 0, 0.7) a; }} gate outer a {{ {name} a; }}"
    for called in name, "outer":
        check(definitions + on_all_qubits(f"ctrl @ {modifier} @ {called}", matrix), matrix)


@pytest.mark.parametrize(
    ("body", "call", "expected"),
    [
        ("pow(-3) @ gphase(t);", "ctrl @ g(a)", ctrl(phased(-3 * 0.9, np.eye(2)))),
        ("gphase(t) r; barrier r;", "ctrl @ g(a)", ctrl(phased(0.9, np.eye(2)))),
        ("ctrl @ gphase(t) r;", "g(a)", p(0.9)),
        ("pow(t) @ x r;", "ctrl @ g(0.3)", ctrl(power(X, 0.3))),
        ("pow(0.5) @ rx(t) r;", "ctrl @ g(7)", ctrl(power(rx(7), 0.5))),
        ("U(t, 1, 2) r;", "ctrl @ pow(-2) @ g(a)", ctrl(power(u(0.9, 1, 2), -2))),
        ("for int k in [1:3] { ry(t / k) r; }", "g(1)", ry(1 + 1 / 2 + 1 / 3)),
        ("", "ctrl @ g(a)", np.eye(4)),
    ],
)
def test_a_gate_s_body(body, call, expected):
    text = f"{HEADER}input float a; gate g(t) r {{ {body} }} {on_all_qubits(call, expected)}"
    check(text, expected, a=0.9)


def test_a_control_inside_a_gate_that_is_inverted():
    definitions = "gate g(t) r { ry(t) r; h r; } gate cg(t) c, r { ctrl @ g(t / 2) c, r; }"
    expected = ctrl(H @ ry(0.45)).conj().T
    for angle in "a", "0.9":
        call = on_all_qubits(f"inv @ cg({angle})", expected)
        check(f"{HEADER}input float a; {definitions} {call}", expected, a=0.9)


def test_a_gate_may_swap_the_names_of_another_s_parameters():
    definitions = "gate g(a, b) r { ry(a) r; rz(b) r; } gate f(a, b) r { g(b, a) r; }"
    text = f"{HEADER}input float a; input float b; {definitions} qubit q; f(a, 2 * b) q;"
    check(text, rz(0.9) @ ry(0.4), a=0.9, b=0.2)


def test_a_whole_power_of_a_wide_gate_repeats_it():
    qubits = ", ".join(f"${k}" for k in range(9))
    text = f"{HEADER}gate g a, b, c, d, e, f, g, h, i {{ rx(0.2) i; }} pow(-3) @ g {qubits};"
    check(text, product([(rx(-0.6), [8])], 9))


def test_a_root_of_a_free_rotation_takes_that_part_of_the_angle_and_says_so():
    text = f"{HEADER}input float a; qubit q; for int k in [0:1] pow(0.25) @ rx(a) q;"
    (warning,) = check(text, power(rx(0.9), 0.5), a=0.9).warnings
    assert "line 3" in warning and "principal" in warning
    assert not check(text.replace("0.25", "2"), rx(3.6), a=0.9).warnings


@pytest.mark.parametrize("exponent", [1000, 10_000, 30_000, -100_000, 1_000_000])
@pytest.mark.parametrize("modifier", ["", "ctrl @"])
def test_a_large_power_stays_unitary(modifier, exponent):
    matrix = power(product([(H, [0]), (ctrl(X), [0, 1]), (p(np.pi / 4), [1])], 2), exponent)
    matrix = ctrl(matrix) if modifier else matrix
    call = on_all_qubits(f"{modifier} pow({exponent}) @ g", matrix)
    check(f"{HEADER}gate g a, b {{ h a; cx a, b; t b; }} {call}", matrix)
