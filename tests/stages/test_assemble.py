"""`pauli assemble` and its model file, against NumPy's Kronecker products."""

from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from oracles import random_matrix
from scipy import sparse
from scipy.io import mmwrite

from pauli_cli import decompose, load, save

Q, BOND, S = random_matrix(3, "real"), random_matrix(6, "complex"), np.array([[0, 1j], [2, 0]])
HEAD = """factors = [3, 2, 3]  # sizes

[matrices]
q = "q.mtx"
bond = "bond.npy"
n = "n.h5"
s = [[0, "1j"], [2, 0]]

[terms]
"""
N = np.diag([0.0, 1, 2])


def kron(*matrices):
    return reduce(np.kron, [np.eye(each) if type(each) is int else each for each in matrices])


def swapped(bond):
    """From the sites (2, 1) to (1, 2)."""
    return bond.reshape(3, 2, 3, 2).transpose(1, 0, 3, 2).reshape(6, 6)


@pytest.fixture
def model():
    Path("model").mkdir()
    mmwrite("model/q.mtx", sparse.coo_array(Q), precision=17)
    np.save("model/bond.npy", BOND)
    save(decompose(N), "model/n.h5")
    return Path("model/m.toml")


@pytest.mark.parametrize(
    "terms, expected",
    [
        ('"" = 2\n"n[2]" = 1.5', 2 * np.eye(18) + 1.5 * kron(3, 2, N)),
        ('"q[0] n[0] s[1] q[0]" = "0.02j"', 0.02j * kron(Q @ N @ Q, S, 3)),
        ('"bond[0,1]" = 1\n"bond[2, 1] q[0]" = -1', kron(BOND, 3) - kron(Q, swapped(BOND))),
        (
            '"s[1] bond[0,1] q[2] bond[2,1]" = 1',
            kron(3, S, 3) @ kron(BOND, Q) @ kron(3, swapped(BOND)),
        ),
    ],
)
@pytest.mark.parametrize("options", [{}, {"placement": "gray", "delta": "corner"}])
def test_matrices_multiply_in_the_order_written(cli, model, terms, expected, options):
    model.write_text(HEAD + terms)
    cli(f"assemble {model} t.h5" + "".join(f" --{key} {value}" for key, value in options.items()))
    assert dict(load("t.h5")) == pytest.approx(
        dict(decompose(expected, factors=(3, 2, 3), **options))
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_chains_with_a_cut_and_a_tag(shell, encoding):
    text = "factors = [2, 2]\r\n[matrices]\r\nz = [[1, 0], [0, -1]]\r\n"
    text += '[terms]\r\n"z[0]" = 3\r\n"z[1]" = 1'
    Path("m.toml").write_bytes(text.encode(encoding))
    out = shell(
        "cat m.toml | pauli assemble --max-terms 1 --tag g=2 | pauli diagonalize --json"
    ).out
    assert '"energy": -3.0' in out and "1 term with 1-norm 1," in out and '"g": 2' in out


@pytest.mark.parametrize(
    "text, words",
    [
        (HEAD + '"q[0] p[1]" = 1', ["'q[0] p[1]'", "no matrix 'p'", "q, bond"]),
        (HEAD + '"q[3]" = 1', ["'q[3]'", "no site 3"]),
        (HEAD + '"n[0] q[1]" = 1', ["'n[0] q[1]'", "q[1]: ", "3x3", "2 states"]),
        (HEAD + '"bond[0,2]" = 1', ["'bond[0,2]'", "6x6", "9 states"]),
        (HEAD + '"bond[1,1]" = 1', ["'bond[1,1]'", "site 1 twice"]),
        (HEAD + '"q[0]*q[2]" = 1', ["'*q[2]' is no matrix on sites"]),
        (HEAD + '"q[0]^2" = 1', ["'^2' is no matrix on sites"]),
        (HEAD + '"q[0]" = "1/2"', ["'q[0]'", "'1/2' is no finite number"]),
        (HEAD + '"q[0]" = true', ["no finite number"]),
        (HEAD + '"q[0]" = nan', ["no finite number"]),
        (HEAD + '"q[0]" = 1\n"q[0]" = 2\n', ["repeats a key", "line 11"]),
        (HEAD + "q[0] = 1", ["no valid TOML", "line 10", "in quotes"]),
        (HEAD + '"q[-1]" = 1', ["counted from 0"]),
        (HEAD.replace("q.mtx", "q\\u0000"), ["the matrix 'q'", "no file name"]),
        (HEAD + f'"{"n[0] " * 10_001}" = 1', ["more than 10,000 matrices"]),
        (HEAD, ["no terms"]),
        ("scale = 2\n" + HEAD, ["unknown key 'scale'"]),
        (HEAD.replace("[3, 2, 3]", "[3, 2.0]"), ["factors is no list of sizes"]),
        (HEAD.replace("q.mtx", "p.mtx"), ["the matrix 'q'", "p.mtx", "check the path"]),
        (HEAD.replace("[2, 0]", "[2]"), ["the matrix 's'", "differ in length"]),
        (HEAD.replace("[3, 2, 3]", str([2] * 5000)) + '"" = 1', ["5,000 qubits"]),
    ],
    ids=lambda value: None if isinstance(value, list) else "",
)
def test_refusals(cli, model, text, words):
    model.write_text(text)
    cli.refuses(f"assemble {model} t.h5", "m.toml", *words)
    assert not Path("t.h5").exists()


def test_a_matrix_s_file_is_not_overwritten(cli, model):
    model.write_text(HEAD + '"n[0]" = 1')
    cli.refuses(f"assemble {model} model/n.h5")
    np.testing.assert_allclose(load("model/n.h5").to_matrix(), N, atol=1e-15)


def test_a_file_that_needs_a_reader_s_flag(cli, model):
    np.savez(model.with_name("two.npz"), a=np.eye(3), b=np.ones((3, 3)))
    model.write_text(HEAD.replace("q.mtx", "two.npz"))
    cli.refuses(f"assemble {model} t.h5", "does not take --dataset", "pauli export")
    assert "rectangular" not in cli.refuses(f"transform {model.with_name('two.npz')} t.h5")


DEEP = {
    "key": lambda depth: ".".join("a" * depth) + " = 1",
    "quoted key": lambda depth: " . ".join((['"a.b"', "'#'", '"\\""'] * depth)[:depth]) + " = 1",
    "table": lambda depth: f"[{'.'.join('a' * depth)}]",
    "array of tables": lambda depth: f"[[{'.'.join('a' * depth)}]]",
    "key in an inline table": lambda depth: f"b = {{{'.'.join('a' * depth)} = 1}}",
    "array": lambda depth: f"a = {'[' * depth}{']' * depth}",
    "array with brackets in texts": lambda depth: "a = " + '["]", ' * depth + "]" * depth,
    "inline table": lambda depth: f"a = {'{a = ' * depth}1{'}' * depth}",
    "after a long text": lambda depth: 'b = ["""a"""", ' + "[" * (depth - 1) + "]" * depth,
}


@pytest.mark.parametrize("form", DEEP)
def test_the_limit_on_nesting(cli, model, form):
    for depth in 9, 2000:
        model.write_text(HEAD + DEEP[form](depth))
        cli.refuses(f"assemble {model} t.h5", "line 10 ", "more than 8 levels")
    model.write_text(HEAD + DEEP[form](8))
    assert "levels" not in cli.refuses(f"assemble {model} t.h5")


def test_dots_and_brackets_in_texts_and_comments_are_no_nesting(cli, model):
    name = "a.b.c.d.e.f.g.h.i.j" + "[{" * 9 + ".npy"
    np.save(model.with_name(name), N)
    for quote in "'", '"', "'''", '"""':
        matrices = f"[matrices]  # {name}\nn = {quote}{name}{quote}"
        model.write_text(f'factors = [3]\n{matrices}\n[terms]\n"n[0]" = 1.0')
        cli(f"assemble {model} t.h5")
        np.testing.assert_allclose(load("t.h5").to_matrix(), N, atol=1e-15)


@pytest.mark.parametrize("value", ["{}", "[{}]", "{{a = {}}}"])
def test_an_integer_that_is_too_long_to_print(cli, model, value):
    model.write_text(HEAD + '"n[0]" = ' + value.format("0x" + "f" * 5000))
    cli.refuses(f"assemble {model} t.h5", "no finite number")
