"""Every form of terms, on more qubits than one word of an index holds."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from oracles import assert_same_bits

from pauli_cli import PauliError, PauliWarning, decompose, kron, load, save
from pauli_cli.io.foreign.text.common import lines


def some_terms(width):
    """Two words that act on nearly all qubits, a short one, and a constant."""
    random = np.random.default_rng(width)
    long_words = ["".join(random.choice(list("IXYZ"), width - 2)) for _ in range(2)]
    return {
        f"X{long_words[0]}Z": 0.5,
        f"Y{long_words[1]}Y": -0.25,
        "Z" + "I" * (width - 2) + "X": 2.5,
        "I" * width: -1.5,
    }


def factors(label):
    return [(site, letter) for site, letter in enumerate(label) if letter != "I"]


def indexed(label, spelling="{1}{0}", joint=" ", identity="I"):
    return joint.join(spelling.format(*factor) for factor in factors(label)) or identity


def each(line, start="", joint="\n"):
    return lambda terms: start + joint.join(line(*term) for term in terms.items())


def as_json(item):
    return lambda terms: json.dumps([item(*term) for term in terms.items()])


def pennylane(label, value):
    identity = f"I({list(range(len(label)))})"
    return f"{value} * ({indexed(label, '{1}({0})', ' @ ', identity)})"


def record(label, value):
    sites = [site for site, _ in factors(label)]
    return {"op": label.replace("I", ""), "qubits": sites, "coeff": value}


def qiskit_sparse(label, value):
    return label.replace("I", "")[::-1], [site for site, _ in factors(label[::-1])], value


FORMS = {
    "label first": each(lambda label, value: f"{label} {value}"),
    "title": each(lambda label, value: f"{label}\t{value}", "My model\n"),
    "value first": each(lambda label, value: f"{value} * {label}"),
    "lower case": each(lambda label, value: f"{label.lower()},{value}"),
    "decimal comma": each(lambda label, value: f"{label};{value}".replace(".", ",")),
    "alternate lines": each(lambda label, value: f"{label}\n{value}"),
    "one line": each(lambda label, value: f"{label}*{value}", "H = ", " + "),
    "spaced": each(lambda label, value: f"{' '.join(label)} {value}"),
    "tensor signs": each(lambda label, value: f"{' ⊗ '.join(label)}: {value}"),
    "our table": each(lambda label, value: f"{label},{value},0.0", "label,real,imag\n"),
    "spaced table": each(lambda label, value: f"{label} {value} a", "label coeff group\n"),
    "indexed": each(lambda label, value: f"{value} {indexed(label)}"),
    "indexed first": each(lambda label, value: f"{indexed(label)} {value}"),
    "indexed csv": each(lambda label, value: f"{indexed(label)},{value}", "term,coeff\n"),
    "commas": each(lambda label, value: f"{indexed(label, joint=', ')} {value}"),
    "openfermion": each(lambda label, c: f"{c} [{indexed(label, identity='')}]", joint=" +\n"),
    "pennylane": each(pennylane, joint="\n+ "),
    "mapping": json.dumps,
    "indexed keys": lambda terms: json.dumps({indexed(key): terms[key] for key in terms}),
    "pairs": lambda terms: repr(list(terms.items())),
    "parallel": lambda terms: json.dumps({"paulis": list(terms), "coeffs": list(terms.values())}),
    "qiskit": lambda terms: f"SparsePauliOp({list(terms)},\n coeffs={list(terms.values())})",
    "qiskit's sparse list": lambda terms: repr([qiskit_sparse(*term) for term in terms.items()]),
    "openfermion's dict": lambda terms: repr({tuple(factors(key)): terms[key] for key in terms}),
    "records": as_json(record),
    "site maps": as_json(lambda label, value: [dict(factors(label)), value]),
}


@pytest.mark.parametrize("width", [33, 300, 4096])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_read(form, width):
    terms = some_terms(width)
    Path("a").write_text(FORMS[form](terms))
    assert dict(load("a")) == terms


@pytest.mark.parametrize("form", FORMS)
def test_one_qubit_too_many_is_refused(form):
    Path("a").write_text(FORMS[form](some_terms(4097)))
    with pytest.raises(PauliError, match="needs 4,097 qubits and the limit is 4,096"):
        load("a")


@pytest.mark.parametrize(
    "text",
    [
        "1.0 [X999999999]",
        "1 X0 + 2 Z999999999",
        '{"n_qubits": 1000000000, "terms": {"X0": 1}}',
        json.dumps([["X", [10**30], 1.0]]),
    ],
)
def test_a_huge_site_is_refused_without_the_memory_for_it(text):
    Path("a").write_text(text)
    with pytest.raises(PauliError, match="the limit is 4,096"):
        load("a")


@pytest.mark.parametrize("text", ["1.0 [X1 Z4096]", "1.0 X1 Z4096"])
def test_sites_from_one_go_up_to_the_limit(text):
    Path("a").write_text(text)
    assert dict(load("a", count_from=1)) == {"X" + "I" * 4094 + "Z": 1}
    assert dict(load("a", count_from=1, qubit_zero="right")) == {"Z" + "I" * 4094 + "X": 1}


@pytest.mark.parametrize("form", ["openfermion", "label first"])
def test_a_string_in_hdf5(form):
    terms = some_terms(3000)
    with h5py.File("a", "w") as file:
        file["H"] = FORMS[form](terms)
    assert dict(load("a")) == terms


def test_hamlibs_count_of_qubits_widens_a_narrow_sum():
    with h5py.File("a", "w") as file:
        file["H"] = "0.5 [X0 Z2] +\n1.0 []"
        file["H"].attrs["nqubits"] = 70
    assert dict(load("a")) == {"XIZ" + "I" * 67: 0.5, "I" * 70: 1}


@pytest.mark.parametrize("form", ["openfermion", "label first", "our table"])
def test_the_fast_paths_give_the_bits_of_the_general_one(monkeypatch, form):
    random = np.random.default_rng(0)
    values = (random.normal(size=80) * 10.0 ** random.integers(-300, 300, 80)).tolist()
    if form != "our table":
        values[40:] = [2, -1e-7j, complex(-0.0, 1), *np.array(values[6:]).view(complex).tolist()]
    labels = ["".join(random.choice(list("IXYZ"), 130)) for _ in values]
    Path("a").write_text(FORMS[form](dict(zip(labels, values, strict=True))), newline="\r\n")
    with monkeypatch.context() as patch:
        patch.setattr(lines, "BLOCK_BYTES", 1000)
        patch.setattr("pauli_cli.io.foreign.text.sums.free_form.tokenize_lines", None)
        patch.setattr("pauli_cli.io.foreign.text.sums.term_table.as_term", None)
        fast = load("a")
    monkeypatch.setenv("PAULI_KERNEL", "numpy")
    general = load("a")
    assert list(dict(fast)) == list(dict(general)) == sorted(labels)
    assert_same_bits(fast.coefficients, general.coefficients)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1.0 [X0] +\n2.0 [X40 Z3 Y40]", "line 2 names a qubit twice"),
        ("1.0 [X0] +\n2.0 [X40] +", "cut off"),
        ("1.0 [X0] +\n1e999 [X40]", "line 2.*infinite"),
        (f"{'X' * 40} 1\n{'X' * 41} 2", "differ in length"),
        (f"{'X' * 40} 1\n{'X' * 39} 2", "differ in length"),
        (f"{'X' * 40} 1\n{'X' * 39}A 2", "line 2"),
        (f"{'X' * 40} 1\n{'Z' * 40} \n{'Y' * 40} 2", "lacks its coefficient"),
    ],
)
def test_the_fast_paths_leave_a_fault_to_the_general_one(text, cause):
    Path("a").write_text(text)
    with pytest.raises(PauliError, match=cause):
        load("a")


@pytest.mark.filterwarnings("ignore::pauli_cli.PauliWarning")
@pytest.mark.parametrize("name", ["a.txt", "a.csv", "a.json", "a.of"])
def test_our_exports_are_read_back(name):
    terms = kron(decompose(np.diag([1.0, 2, 4])), *[np.diag([1.0, -1])] * 100)
    save(terms, name)
    assert dict(load(name)) == dict(terms)


def test_padding_that_only_a_comment_notes_gets_a_warning():
    Path("a").write_text(f"# padded from dimension {3 << 98} with delta 1.0\n{'Z' * 100} 1\n")
    with pytest.warns(PauliWarning, match="padding.*read as part of the operator"):
        assert dict(load("a")) == {"Z" * 100: 1}
