"""The operators that a chain starts from. Each function draws one."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from chains.chain import Operator, flags
from chains.model import Model
from oracles import matrix_of, random_matrix, spin_chain
from scipy import sparse
from site_models import bose_hubbard, kron_matrix

from pauli_cli import PauliSum, assemble, boson_hamiltonian, load, save


def given_matrix(chain, matrix):
    """Return the operator of a user who has this matrix, dense or sparse."""
    if chain.happens(0.5):
        file, value = chain.new_file("npy"), matrix
        np.save(file, value)
    else:
        file, value = chain.new_file("npz"), sparse.csr_array(matrix)
        sparse.save_npz(file, value)
    chain.transcript.append(f"# {file} is a matrix with {len(matrix)} rows")
    return Operator(file, value, Model.of(matrix))


def given_terms(chain, terms):
    """Return the operator of a user who has this dict from labels to coefficients."""
    return Operator(_written(chain, terms), PauliSum.from_labels(terms), Model.of(matrix_of(terms)))


def _written(chain, content):
    """Return the name of a new JSON file with this content."""
    file, text = chain.new_file("json"), json.dumps(content)
    Path(file).write_text(text)
    chain.transcript.append(f"# {file} is {text}")
    return file


def with_blocks(chain, blocks):
    """Return a random Hermitian matrix that connects the rows with equal entries in `blocks`."""
    matrix = random_matrix(len(blocks), chain.pick("symmetric", "hermitian"), chain.random)
    return matrix * (blocks[:, None] == blocks)


def any_matrix(chain):
    """Of any size, with up to two blocks."""
    size = chain.pick(3, 4, 5, 6, 8, 9, 12)
    return given_matrix(chain, with_blocks(chain, chain.random.integers(2, size=size)))


def conserving_matrix(chain):
    """Each sector has up to two blocks."""
    size = chain.pick(8, 16)
    blocks = 2 * np.bitwise_count(np.arange(size)) + chain.random.integers(2, size=size)
    return given_matrix(chain, with_blocks(chain, blocks))


def grid(chain):
    """A Laplacian along one axis. Its levels are degenerate, and its padding may repeat them."""
    laplacian = 2 * np.eye(3) - np.eye(3, k=1) - np.eye(3, k=-1)
    return given_matrix(chain, np.kron(laplacian, np.eye(3)))


def spins(chain):
    """Heisenberg's chain, which is degenerate, or a random one, which conserves nothing."""
    return given_terms(chain, spin_chain(chain.pick(2, 3), seed=chain.pick(None, chain.random)))


def fermions(chain):
    """Two pairs of orbitals, in a file that states its electrons.

    The writer's own cut may have broken their conservation a little.
    """
    terms = {label: chain.random.normal() for label in ("IIII", "ZIII", "IZII", "IIZI", "IZIZ")}
    terms["XXII"] = terms["YYII"] = chain.random.normal()
    terms["IIXX"] = terms["IIYY"] = chain.random.normal()
    if chain.happens(0.4):
        terms["XXII"] += 1e-8
    file = _written(chain, {"n_electrons": 1, "terms": terms})
    return Operator(file, load(file), replace(Model.of(matrix_of(terms)), stated_particles=1))


def bosons(chain):
    """The paper's two modes, which conserve their particles only without the coupling."""
    keywords = {"coupling": chain.pick(0, 100), "particles": chain.pick(2, 3, 4)}
    file = chain.new_file()
    value, _ = chain.both(
        [f"build-hamiltonian {file} {flags(keywords)}"], lambda: boson_hamiltonian(**keywords)
    )
    most = keywords["particles"]
    counts = [first + second for first in range(most + 1) for second in range(most + 1 - first)]
    return Operator(file, value, Model.of(value.toarray(), np.array(counts)))


def assembled(chain):
    """Two sites with a bond, from a model file and from the same products in the library."""
    factors = chain.pick((2, 3), (3, 3), (4, 2))
    own, left, right = (with_blocks(chain, np.arange(size) % 2) for size in (factors[0], *factors))
    layout = {"placement": chain.pick("binary", "gray"), "delta": chain.pick("auto", "corner")}
    lines = [f"factors = {list(factors)}", "[matrices]"]
    for name, matrix in {"own": own, "left": left, "right": right}.items():
        lines.append(f"{name} = {json.dumps(matrix.astype(complex).astype(str).tolist())}")
    lines += ["[terms]", '"own[0]" = 2', '"left[0] right[1]" = 0.5']
    model, file = chain.new_file("toml"), chain.new_file()
    Path(model).write_text("\n".join(lines))
    value, _ = chain.both(
        [f"assemble {model} {file} {flags(layout)}"],
        lambda: assemble([(2, {0: own}), (0.5, {0: left, 1: right})], factors, **layout),
    )
    matrix = 2 * np.kron(own, np.eye(factors[1])) + 0.5 * np.kron(left, right)
    return Operator(file, value, replace(Model.of(matrix), sites=factors))


def bosons_on_sites(chain):
    """A Bose-Hubbard chain, which conserves its quanta."""
    sizes = chain.pick((3, 3), (4, 4), (2, 3, 2), (3, 5))
    products = bose_hubbard(sizes, flux=chain.pick(0, 0.4))
    products += [(chain.random.normal(), {k: np.diag(np.arange(n))}) for k, n in enumerate(sizes)]
    value, file = (
        assemble(products, sizes, placement=chain.pick("binary", "gray")),
        chain.new_file(),
    )
    save(value, file)
    chain.transcript.append(f"# {file} is a Bose-Hubbard chain on the sites {sizes}")
    model = replace(Model.of(kron_matrix(products, sizes).toarray()), sites=sizes)
    return Operator(file, value, model)


STARTS = {
    any_matrix: 2,
    conserving_matrix: 2,
    grid: 2,
    spins: 1,
    fermions: 3,
    bosons: 2,
    assembled: 2,
    bosons_on_sites: 4,
}
"""With how often each is drawn."""
