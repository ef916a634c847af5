"""The steps from one operator to the next. A new one needs a function and a row in `STEPS`."""

import warnings
from dataclasses import replace

import numpy as np
from chains.chain import Operator, Refused, about, flags, on_qubits, on_rows, qubits_for, read
from chains.model import Model
from chains.starts import given_matrix, with_blocks
from numpy.testing import assert_allclose
from oracles import dense
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from scipy import sparse

from pauli_cli import PauliSum, decompose, kron, plan_measurement, reconstruct, save

FORMATS_THAT_KEEP_ALL = ("h5", "json")
FORMATS_OF_TERMS = (*FORMATS_THAT_KEEP_ALL, "json", "txt", "csv", "of")
FORMATS_OF_A_MATRIX = ("npy", "npz", "mtx", "csv")

_MOST_ROWS_TO_DILATE = 8

ARITHMETIC = {
    "3 - a / 2": lambda a, identity: 3 * identity - a / 2,
    "2 * a + a": lambda a, identity: 2 * a + a,
    "a @ a / 4 - a": lambda a, identity: a @ a / 4 - a,
}
"""Each formula serves for sums, whose identity is the number 1, and for arrays."""


def draw_subspace(chain, model):
    """Return a keyword that asks for a sector or a block. Now and then there is no such thing."""
    uncut = replace(model, matrix=model.uncut)
    for charges in model.particles, model.quanta:
        if uncut.conserves(charges) and not model.conserves(charges):
            raise Refused  # what is then left out depends on the cut's 1-norm, which has own tests
    is_careless = chain.happens(0.15)
    state = int(chain.pick(*(range(model.whole_size) if is_careless else model.states)))
    if (model.conserves_particles or is_careless) and chain.happens(0.5):
        return {"particles": int(model.particles[state])}
    if model.sites and (model.conserves(model.quanta) or is_careless) and chain.happens(0.6):
        return {"quanta": int(model.quanta[state])}
    if model.sites and chain.happens(0.5):
        return {"block_of": tuple(map(int, np.unravel_index(state, model.sites)))}
    return {"block_of": chain.pick(state, bin(state))}


def draw_layout(chain, size):
    """Return keywords for the placement and the padding of so many rows."""
    layout = {"placement": chain.pick("binary", "gray", "auto")}
    factors = [(left, size // left) for left in range(2, size) if size % left == 0]
    if factors and chain.happens(0.4):
        layout["factors"] = chain.pick(*factors)
    elif size <= 8 and chain.happens(0.2):
        layout["qubits"] = qubits_for(size) + 1
    if chain.happens(0.4):
        layout["delta"] = chain.pick("low", "corner", "rms", np.float64(40), -40)
    return layout


def draw_cut(chain):
    return chain.pick({"max_terms": chain.pick(1, 4, 8)}, {"max_error": 0.77}, {"rtol": 0.13})


def transformed(chain, operator, subspace, layout, cut):
    """Return the terms that `transform` and `decompose` give for these three sets of keywords."""
    model, file = operator.model.restricted(**subspace), chain.new_file()
    if model and "factors" in layout and not model.is_block:  # then they name the sites
        if subspace:
            layout = {name: value for name, value in layout.items() if name != "factors"}
        elif operator.model.sites:
            model = replace(model, sites=None)
    if chain.happens(0.2):
        injected = chain.new_file()
        lines = [
            f"inject {operator.file} {injected} {flags(subspace | layout)}",
            f"transform {injected} {file} {flags(cut)}",
        ]
    else:
        lines = [f"transform {operator.file} {file} {flags(subspace | layout | cut)}"]
    terms, _ = chain.both(
        lines,
        lambda: decompose(operator.value, **subspace, **layout, **cut),
        must_refuse=model is None,
    )
    return Operator(file, terms, after_cut(model, terms) if cut else model)


def after_cut(model, terms):
    """Return the model of the terms that a cut has left. `Operator` holds them to `dropped`."""
    return replace(model, matrix=on_rows(terms))


def place(chain, operator):
    """Put a matrix on qubits, perhaps with a cut."""
    cut = draw_cut(chain) if chain.happens(0.2) else {}
    return transformed(chain, operator, {}, draw_layout(chain, operator.model.size), cut)


def take_block(chain, operator):
    """Put a sector or a block on qubits."""
    subspace = draw_subspace(chain, operator.model)
    block = operator.model.restricted(**subspace)
    layout = draw_layout(chain, block.size) if block and chain.happens(0.5) else {}
    return transformed(chain, operator, subspace, layout, {})


def dilate(chain, operator):
    """Put a small matrix, or a block of it, on qubits as its Hermitian dilation."""
    subspace = draw_subspace(chain, operator.model) if chain.happens(0.4) else {}
    half = operator.model.restricted(**subspace)
    if half is None or half.size > _MOST_ROWS_TO_DILATE:
        return transformed(chain, operator, subspace, {}, {})
    keywords = subspace | draw_layout(chain, half.size) | {"dilate": True}
    if subspace and not half.is_block:
        keywords.pop("factors", None)
    file = chain.new_file()
    terms, _ = chain.both(
        [f"transform {operator.file} {file} {flags(keywords)}"],
        lambda: decompose(operator.value, **keywords),
    )
    return Operator(file, terms, half.dilated("fock_states" not in terms.basis))


def add_like(chain, operator):
    """Put another matrix into the sum's space, and add the two."""
    model = operator.model
    is_whole = chain.happens(0.5)
    size = model.whole_size if is_whole else model.size
    is_wrong = chain.happens(0.1)
    other = given_matrix(chain, with_blocks(chain, np.zeros(2 * size + 1 if is_wrong else size)))
    file = chain.new_file()
    terms, _ = chain.both(
        [f"transform {other.file} {file} --like {operator.file}"],
        lambda: decompose(other.value, like=operator.value),
        must_refuse=is_wrong,
    )
    matrix = other.model.on_rows(model.states).matrix if is_whole else other.model.matrix
    total = chain.new_file()
    chain.transcript.append(f"# {total} is the sum of {operator.file} and {file}")
    save(read(operator.file) + read(file), total)
    return Operator(total, operator.value + terms, model.mapped(lambda own: own + matrix))


def cut_terms(chain, operator):
    """Drop small terms, with either of the commands that can."""
    cut = draw_cut(chain)
    command, ending = chain.pick(("transform", "h5"), ("export", "h5"), ("export", "json"))
    file = chain.new_file(ending)
    terms, _ = chain.both(
        [f"{command} {operator.file} {file} {flags(cut)}"], lambda: operator.value.cut(**cut)
    )
    return Operator(file, terms, after_cut(operator.model, terms))


def compute(chain, operator):
    """Do arithmetic. It has no command, so that side loads its file, computes and saves."""
    name, file = chain.pick(*ARITHMETIC), chain.new_file()
    formula = ARITHMETIC[name]
    chain.transcript.append(f"# {file} is {name}, for a in {operator.file}")
    save(formula(read(operator.file), 1), file)
    model = operator.model.mapped(lambda matrix: formula(matrix, np.eye(len(matrix))))
    return Operator(file, formula(operator.value, 1), model)


def rebuild_matrix(chain, operator):
    """Turn terms, or a block of them, back into a matrix. A NumPy array holds only numbers."""
    file, subspace = chain.new_file(), {}
    if chain.happens(0.4):
        subspace = draw_subspace(chain, operator.model)
    model = operator.model.restricted(**subspace)
    matrix, said = chain.both(
        [f"reconstruct {operator.file} {file} {flags(subspace)}"],
        lambda: reconstruct(operator.value, **subspace),
        must_refuse=model is None,
        library_may_add="a NumPy array cannot record",
    )
    if sparse.issparse(matrix):
        return Operator(file, matrix, model)
    _check_losses(operator.model, said)
    bare = chain.new_file("npy")
    chain.transcript.append(f"# {bare} is the bare matrix of {file}")
    np.save(bare, dense(read(file)))
    return Operator(bare, matrix, Model.of(operator.model.matrix))


def change_sides(chain, operator):
    """Hand the library's value to the command, and the command's file to the library."""
    file = chain.new_file()
    chain.transcript.append(f"# the library saves {file}, and loads {operator.file}")
    save(operator.value, file)
    return Operator(file, read(operator.file), operator.model)


def export(chain, operator):
    """Write another format and read it back. What the format loses, it must warn of."""
    ending = chain.pick(*(FORMATS_OF_TERMS if operator.is_terms else FORMATS_OF_A_MATRIX))
    file, saved, model = chain.new_file(ending), chain.new_file(ending), operator.model
    _, said = chain.both([f"export {operator.file} {file}"], lambda: save(operator.value, saved))
    value = chain.load(saved)
    if ending in FORMATS_THAT_KEEP_ALL:
        assert not said, f"{ending} should keep everything: {said}"
        return Operator(file, value, model)

    _check_losses(model, said)
    if operator.is_terms and (operator.is_placed or value.dimension != model.size):
        assert about(said, "cannot record", "bit string|padding"), "the rows are lost in silence"
        return Operator(file, value, Model.of(on_qubits(operator.value)))
    return Operator(file, value, Model.of(model.matrix))


def widen(chain, operator):
    """Check the sum, with 40 more qubits, through a cut and an export. Go on without them."""
    wide, file = chain.new_file(), chain.new_file(chain.pick(*FORMATS_OF_TERMS))
    # The bare terms, because positions that were searched for cannot be listed on 40 qubits.
    narrow = PauliSum.from_labels(dict(operator.value))
    save(kron({"Z" * 40: 2}, narrow), wide)
    chain.transcript.append(f"# {wide} is 2 Z…Z on the left of the terms of {operator.file}")
    cut, saved = {"max_terms": 8}, chain.new_file(file.rpartition(".")[2])
    chain.both([f"export {wide} {file} {flags(cut)}"], lambda: save(read(wide).cut(**cut), saved))
    expected = {"Z" * 40 + label: 2 * value for label, value in narrow.cut(**cut).items()}
    assert dict(read(file)) == dict(read(saved)) == expected
    return operator


def regroup(chain, operator):
    """Split the sum into groups that commute, and add those up again in another order."""
    kind, file = chain.pick("qubitwise", "xor"), chain.new_file()
    chain.transcript.append(f"# {file} is the sum of the {kind} groups of {operator.file}")

    def added_up(terms):
        return sum(reversed(terms.groups(kind)), 0 * terms)

    save(added_up(read(operator.file)), file)
    return Operator(file, added_up(operator.value), operator.model)


def measure(chain, operator):
    """Check a plan's estimate in a state on the rows, with exact probabilities for counts."""
    terms, model = operator.value, operator.model
    if not np.allclose(on_qubits(terms), on_qubits(terms).conj().T):
        return operator
    near = chain.pick(None, int(chain.pick(*operator.positions)))
    if model.sites and chain.happens(0.5):
        near = np.unravel_index(chain.pick(*model.states), model.sites)
    plan = plan_measurement(terms, 10**6, measurement=chain.pick("qubitwise", "xor"), near=near)
    state = chain.random.normal(size=2 * model.size).view(complex)
    state /= np.linalg.norm(state)
    counts = []
    for circuit in plan.circuits(QuantumCircuit(terms.num_qubits)):
        rotation = circuit.remove_final_measurements(inplace=False)
        chances = Statevector(terms.place(state)).evolve(rotation).probabilities_dict()
        counts.append({key: round(1e12 * chance) for key, chance in chances.items()})
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        estimate = plan.estimate(counts).energy
    assert not about([str(each.message) for each in said], "on the padding")
    assert_allclose(estimate, np.vdot(state, model.matrix @ state).real, atol=model.tolerance)
    return operator


def _check_losses(model, said):
    """Check the warnings of a form that can hold neither a block nor a cut."""
    if model.is_block:
        assert about(said, "cannot record", "block"), "the block is lost in silence"
    if model.cut_error:
        assert about(said, "cannot record", "cut"), "the cut is lost in silence"


STEPS = {
    # How often each is drawn for a matrix, and for terms.
    place: (6, 0),
    take_block: (4, 3),
    dilate: (2, 0),
    add_like: (0, 2),
    cut_terms: (0, 3),
    compute: (0, 2),
    rebuild_matrix: (0, 2),
    change_sides: (1, 1),
    export: (1, 4),
    widen: (0, 1),
    regroup: (0, 1),
    measure: (0, 1),
}


def draw_step(chain, operator):
    column = 1 if operator.is_terms else 0
    return chain.pick_weighted({step: weights[column] for step, weights in STEPS.items()})
