"""Ladder operators are sent where their particles belong, as the real writers print them."""

from pathlib import Path

import h5py
import openfermion
import pennylane
import pytest

from pauli_cli import load

BOSONS = openfermion.BosonOperator("0^ 1", 0.5) + openfermion.BosonOperator("", 2)
QUADRATURES = openfermion.QuadOperator("q0 q1", 0.5) + openfermion.QuadOperator("p0 p0")
FERMIONS = openfermion.FermionOperator("0^ 1", 0.5)
BOSE_WORD = pennylane.BoseWord({(0, 0): "+", (1, 1): "-"})
FERMI_WORD = pennylane.FermiWord({(0, 0): "+", (1, 1): "-"})


def routes(cli, name="a"):
    said = cli.refuses(f"show {name}")
    return {route for route in ("assemble", "jordan_wigner") if route in said}


@pytest.mark.parametrize(
    "text",
    [
        QUADRATURES,
        QUADRATURES.terms,
        openfermion.BosonOperator("0^ 0^ 0 0"),
        f"# Bose-Hubbard chain\n{BOSONS}",
        {"boson_operator": {"0^ 1": 0.5}},
        BOSE_WORD,
        repr(BOSE_WORD),
        0.5 * BOSE_WORD + 2,
        repr(0.5 * BOSE_WORD + 2),
        "0.5 * b(0)\n+ 2 * I",
        "BosonOperator:\n1.0 [0] +\n2.0 [1]",
        "Bosonic Operator\nnumber modes=2, number terms=1\n  2.0 * ( +_0 -_1 )",
        "BosonicOp({'+_0 -_1': 2.0}, num_modes=2, )",
        "Vibrational Operator\nnumber modes=1, number modals=[2]\n  2 * ( +_0_0 -_0_1 )",
        {"+_0_0 -_0_1": 2.0},
        "2 b^dag b",
        "phonons\n1.5 a†_0 a_0",
    ],
    ids=lambda _: "",
)
def test_bosons_go_to_assemble(cli, text):
    Path("a").write_text(str(text))
    assert routes(cli) == {"assemble"}


@pytest.mark.parametrize("text", [repr(FERMI_WORD), "FermionicOp({'+_0 -_1': 2.0})", "2 c†_0 c_1"])
def test_fermions_go_to_a_mapper(cli, text):
    Path("a").write_text(text)
    assert routes(cli) == {"jordan_wigner"}


@pytest.mark.parametrize("text", [BOSONS, BOSONS.terms, "2 a†_0 a_1", "2 c†_0 c_0 b†_0"], ids=str)
def test_either_kind_or_both_get_both_routes(cli, text):
    Path("a").write_text(str(text))
    assert routes(cli) == {"assemble", "jordan_wigner"}


@pytest.mark.parametrize("plain_text", [True, False])
@pytest.mark.parametrize(
    ("operator", "route"),
    [(BOSONS, "assemble"), (QUADRATURES, "assemble"), (FERMIONS, "jordan_wigner")],
    ids=["bosons", "quadratures", "fermions"],
)
def test_openfermions_saved_ladders(cli, operator, route, plain_text):
    openfermion.save_operator(operator, "a", ".", plain_text=plain_text)
    assert routes(cli, "a.data") == {route}


@pytest.mark.parametrize(("name", "operator"), [("bosons", BOSONS), ("H", QUADRATURES)], ids=str)
def test_bosons_in_hdf5(cli, name, operator):
    with h5py.File("a", "w") as file:
        file[name] = str(operator)
    assert routes(cli) == {"assemble"}


def test_openfermions_binary_file_of_a_sum(cli):
    openfermion.save_operator(openfermion.QubitOperator("X0 Z1", 0.5), "a", ".")
    cli.refuses("show a.data", "OpenFermion's binary", "load_operator", "plain_text=True")
    openfermion.save_operator(openfermion.load_operator("a", "."), "b", ".", plain_text=True)
    assert dict(load("b.data")) == {"XZ": 0.5}
