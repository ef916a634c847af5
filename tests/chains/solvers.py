"""The last step of a chain, and what each warning excuses in its result.

- A cut's caveat excuses a shift of the levels, or of the observable that it names, up to the
  1-norm that it states. The result must still be exact for the terms that are left.
- "Degenerate" excuses that an observable's value depends on the choice of state. It must still be
  the value in the state that was chosen.
- "Stalled" excuses a state that is not the lowest. Its energy and observables must still be right.
- "Padding" excuses a state that has left the rows, if a cut has linked them to the padding or the
  search has stalled. Its energy must still be right for the terms on all qubits.
"""

import re

import numpy as np
from chains.chain import about, assert_same_states, flags, on_qubits, read
from chains.model import ROUND_OFF
from chains.observables import OBSERVABLES
from chains.steps import draw_subspace
from numpy.testing import assert_allclose, assert_array_equal
from qiskit.quantum_info import Statevector
from site_models import all_levels

from pauli_cli import diagonalize, vqe

NAME = "probe"
VQE_REACH = 1e-4  # of the scale for an energy, and of the whole state for its weight elsewhere


def exact_levels(chain, operator):
    """Diagonalize. Return whether the result was compared with NumPy's."""
    subspace = draw_subspace(chain, operator.model) if chain.happens(0.35) else {}
    model = operator.model.restricted(**subspace)
    observable = _draw_observable(chain, operator)
    keywords = {"levels": chain.pick(1, 3)} | subspace
    if observable or chain.happens(0.5):
        keywords["states"] = True
    results, said = _solve(chain, diagonalize, operator, keywords, observable, model)

    levels = np.linalg.eigvalsh(model.matrix)[: keywords["levels"]]
    for result in results:
        energies = [row.energy for row in result.energies]
        assert_allclose(energies, levels, atol=model.tolerance, err_msg="the levels")
        assert_same_states(result, model)
        if "states" not in keywords:
            continue
        for row, state in zip(result.energies, result.states.T, strict=True):
            image = model.matrix @ state
            assert_allclose(image, row.energy * state, atol=model.tolerance, err_msg="the state")
            _check_particles(row, state, model, said)
            if observable:
                _check_value(row, state, observable.between(model.states), said)
                _check_degeneracy(row.energy, model, observable.between(model.states), said)
        if model.sites:
            assert_array_equal(result.occupations, all_levels(model.sites)[model.states])
        if not operator.is_terms or operator.value.dtype == float:
            values = result.expectation(operator.value)
            assert_allclose(values, energies, atol=model.tolerance, err_msg="expectation")
    return True


def ground_state(chain, operator):
    """Run VQE on a statevector. Return whether it was compared with NumPy's ground state."""
    whole = operator.model
    subspace = {}
    if whole.conserves_particles and chain.happens(0.4):
        subspace["particles"] = int(chain.pick(*whole.counts))
    elif whole.conserves(whole.quanta) and chain.happens(0.6):
        subspace["quanta"] = int(chain.pick(*whole.quanta[whole.states]))
    model = whole.restricted(**subspace)
    observable = _draw_observable(chain, operator)
    ansatz = "adaptive" if chain.happens(0.3) else "layered"
    keywords = {"backend": "statevector", "ansatz": ansatz, "seed": 1} | subspace
    results, said = _solve(chain, vqe, operator, keywords, observable, model)

    has_stalled, has_left_the_rows = about(said, "stalled"), about(said, "padding")
    lowest, reach = np.linalg.eigvalsh(model.matrix)[0], VQE_REACH * whole.scale
    for result in results:
        (row,) = result.energies
        statevector = Statevector(result.circuit())
        state = statevector.data[operator.positions]
        if operator.is_terms:
            energy = _expectation(on_qubits(operator.value), statevector.data)
            assert_allclose(row.energy, energy, atol=whole.tolerance, err_msg="the energy")
        if has_left_the_rows:
            assert has_stalled or _links_to_padding(operator), "the search has left the rows"
            continue
        on_padding = np.linalg.norm(np.delete(statevector.data, operator.positions))
        assert on_padding**2 < VQE_REACH, f"{on_padding**2:.2g} of the state is on the padding"
        assert_allclose(result.exact_energy, lowest, atol=whole.tolerance, err_msg="exact_energy")
        if observable:
            # Terms on the qubits may link the rows to what little lies on the padding.
            slack = 2 * on_padding * observable.given.model.scale
            _check_value(row, state, observable.between(whole.states), said, slack)
        if not has_stalled:
            assert_allclose(row.energy, lowest, atol=reach, err_msg="the ground energy")
            _check_particles(row, state[np.isin(whole.states, model.states)], model, said)
            if observable:
                _check_degeneracy(lowest, model, observable.between(model.states), said)
        if operator.is_terms:
            _check_statevector(operator.value, statevector, state, whole)
    return not (has_stalled or has_left_the_rows)


SOLVERS = (exact_levels, ground_state)


def _draw_observable(chain, operator):
    return chain.pick_weighted(OBSERVABLES)(chain, operator) if chain.happens(0.8) else None


def _solve(chain, solver, operator, keywords, observable, model):
    """Return the command's result and the library's, which agree, and their warnings."""
    file = chain.new_file()
    line = f"{solver.__name__} {operator.file} {file} {flags(keywords)}"
    if observable:
        line += f" --observe {NAME}={observable.given.file}"
        keywords = keywords | {"observe": {NAME: observable.given.value}}
    result, said = chain.both(
        [line],
        lambda: solver(operator.value, **keywords),
        must_refuse=model is None or (observable and not observable.covers(operator.model.states)),
    )
    stored = read(file)
    for ours, theirs in zip(stored.energies, result.energies, strict=True):
        assert_allclose(ours.energy, theirs.energy, VQE_REACH, VQE_REACH, err_msg="the two sides")
        assert ours.particles == theirs.particles, "the two sides count other particles"
    _check_caveat(model, [warning for warning in said if NAME not in warning])
    if observable and observable.is_ambiguous:
        assert about(said, NAME, "rows"), "no warning says how the bare terms were read"
    return (stored, result), said


def _expectation(matrix, state):
    return np.vdot(state, matrix @ state).real


def _links_to_padding(operator):
    """Tell whether the terms have an entry between a row and the padding."""
    if not operator.is_terms:
        return False
    links = np.delete(on_qubits(operator.value)[operator.positions], operator.positions, axis=1)
    return np.linalg.norm(links) > ROUND_OFF * operator.model.scale


def _check_caveat(model, said):
    """Check that the cuts have changed an operator by no more than these warnings say."""
    norms = re.findall(r"cut.* 1-norm (?:is )?(\d+(?:\.\d+)?(?:e[+-]\d+)?)", "\n".join(said))
    stated = max(map(float, norms), default=0) * (1 + 1e-5)  # it is printed with six digits
    assert model.cut_error <= stated, f"cuts have lost {model.cut_error:.3g}, but {said}"


def _check_value(row, state, observed, said, slack=0):
    """Check an observable's value in a state, and the caveat of its own cut."""
    value, tolerance = _expectation(observed.matrix, state), observed.tolerance + slack
    assert_allclose(row.observables[NAME], value, atol=tolerance, err_msg="the observable")
    _check_caveat(observed, about(said, NAME))


def _check_degeneracy(energy, model, observed, said):
    """Check for a warning, if the states of this level differ in the observable."""
    levels, states = np.linalg.eigh(model.matrix)
    copies = states[:, np.abs(levels - energy) < 1e-13 * model.scale]
    values = np.linalg.eigvalsh(copies.conj().T @ observed.matrix @ copies)
    if len(values) > 1 and np.ptp(values) > 0.01:
        assert about(said, "degenerate", NAME), "no warning says that the level is degenerate"


def _check_particles(row, state, model, said):
    """Check a level's particles and quanta, and for a warning if the file has stated others."""
    found = _expectation(np.diag(model.counts), state)
    if row.particles is not None:
        assert_allclose(row.particles, found, atol=0.05, err_msg="the particles")
    if row.quanta is not None and model.sites:
        quanta = _expectation(np.diag(model.quanta[model.states]), state)
        assert_allclose(row.quanta, quanta, atol=0.05, err_msg="the quanta")
    is_stated = model.stated_particles is not None and not model.is_block
    if is_stated and model.conserves_particles and abs(found - model.stated_particles) > 0.99:
        assert about(said, "states 1 particle"), "no warning says that the charge is another"


def _check_statevector(terms, statevector, state, model):
    """Check that a sum takes Qiskit's state by bit string, and its own by row."""
    expected, reach = _expectation(model.matrix, state), VQE_REACH * terms.one_norm
    for given in statevector, state:
        assert_allclose(terms.expectation(given), expected, atol=reach, err_msg="expectation")
    assert_allclose(terms.place(state), statevector.data, atol=np.sqrt(VQE_REACH))
    assert_allclose(terms.unplace(terms.place(state)), state)
