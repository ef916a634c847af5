"""The forms in which an observable is given. Each function draws one for a Hamiltonian."""

from typing import NamedTuple

import numpy as np
from chains.chain import Operator, qubits_for
from chains.model import Model
from chains.starts import given_matrix, given_terms, with_blocks
from chains.steps import draw_cut, draw_layout, transformed


class Observable(NamedTuple):
    given: Operator
    meaning: Model
    """Its states are numbered as the Hamiltonian's are."""
    is_ambiguous: bool = False
    """Whether it could be read by rows or by bit strings, so that a warning is due."""

    def covers(self, states):
        return np.isin(states, self.meaning.states).all()

    def between(self, states):
        """Return its model between these states, all of which it covers."""
        return self.meaning.on_rows(np.searchsorted(self.meaning.states, states))


def _whole_matrix(chain, hamiltonian):
    return given_matrix(chain, with_blocks(chain, np.zeros(hamiltonian.model.whole_size)))


def _random_terms(chain, num_qubits):
    labels = ("".join(chain.random.choice(list("IXYZZ"), num_qubits)) for _ in range(4))
    return given_terms(chain, {label: chain.random.normal() for label in labels})


def as_matrix(chain, hamiltonian):
    """A matrix of the size before any block."""
    matrix = _whole_matrix(chain, hamiltonian)
    return Observable(matrix, matrix.model)


def as_own_terms(chain, hamiltonian):
    """The terms of such a matrix, with a placement of their own and perhaps a cut."""
    matrix = _whole_matrix(chain, hamiltonian)
    layout = draw_layout(chain, matrix.model.size) | {"placement": "gray"}
    cut = draw_cut(chain) if chain.happens(0.6) else {}
    terms = transformed(chain, matrix, {}, layout, cut)
    return Observable(terms, terms.model)


def as_terms_of_a_block(chain, hamiltonian):
    """The terms of the Hamiltonian's block, or of another one of that size."""
    model = hamiltonian.model
    everything = np.arange(model.whole_size)
    states = model.states if chain.happens(0.6) else chain.random.permutation(everything)
    states = states[: model.size]
    matrix = given_matrix(chain, with_blocks(chain, np.isin(everything, states)))
    terms = transformed(chain, matrix, {"block_of": int(states[0])}, {"placement": "gray"}, {})
    return Observable(terms, terms.model)


def as_bare_terms(chain, hamiltonian):
    """Labels alone. They go by the original states, but with the padded size by bit strings."""
    model = hamiltonian.model
    if not model.is_block and model.size < 2**hamiltonian.num_qubits:
        if hamiltonian.is_terms and hamiltonian.value.block_states is not None:
            return as_matrix(chain, hamiltonian)  # a block of all states goes by the whole's qubits
        terms = _random_terms(chain, hamiltonian.num_qubits)
        return Observable(terms, Model.of(terms.model.on_rows(hamiltonian.positions).matrix))
    if model.whole_size != 2 ** qubits_for(model.whole_size):
        return as_matrix(chain, hamiltonian)  # the original states are no bit strings
    terms = _random_terms(chain, qubits_for(model.whole_size))
    return Observable(terms, terms.model, is_ambiguous=hamiltonian.is_placed and not model.is_block)


OBSERVABLES = {as_matrix: 2, as_own_terms: 2, as_terms_of_a_block: 2, as_bare_terms: 3}
"""With how often each is drawn."""
