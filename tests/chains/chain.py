"""Runs each step through the command and through the library, and holds both to the model."""

import re
import warnings
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import Any

import numpy as np
from chains.model import Model
from numpy.testing import assert_allclose, assert_array_equal
from oracles import dense, string

from pauli_cli import PauliError, PauliSum, PauliWarning, load

_pauli_string = cache(string)


class Refused(Exception):
    """Both sides have refused a step, as they had to; or the model cannot tell its result."""


@dataclass(frozen=True)
class Operator:
    """One operator three times over. It is checked as it is made."""

    file: str
    """The command's."""
    value: Any
    """The library's."""
    model: Model

    def __post_init__(self):
        stored = read(self.file)
        for value in stored, self.value:
            assert_allclose(
                on_rows(value), self.model.matrix, atol=self.model.tolerance, err_msg="the matrix"
            )
            if self.is_terms:
                assert_same_states(value, self.model)
                dropped = value.dropped.one_norm if value.dropped else 0
                assert self.model.cut_error <= dropped, f"a cut is forgotten: {value.dropped}"
        if self.is_terms:
            assert_array_equal(stored.positions, self.value.positions, "the two placements")

    @property
    def is_terms(self):
        return isinstance(self.value, PauliSum)

    @property
    def num_qubits(self):
        """For a matrix, as many as a solver will take."""
        return self.value.num_qubits if self.is_terms else qubits_for(self.model.size)

    @property
    def positions(self):
        return self.value.positions if self.is_terms else np.arange(self.model.size)

    @property
    def is_placed(self):
        return (self.positions != np.arange(self.model.size)).any()


class Chain:
    """The random choices of one chain, and its way to the command and the library."""

    def __init__(self, cli, seed):
        self.random = np.random.default_rng(seed)
        self.transcript = []
        self._cli = cli
        self._said_on_loading = set()
        self._names = (f"{seed}-{number}" for number in count())

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def pick_weighted(self, weights):
        """Return a key of `weights`, with a probability in proportion to its value."""
        return self.pick(*(choice for choice, weight in weights.items() for _ in range(weight)))

    def happens(self, probability):
        return self.random.random() < probability

    def new_file(self, ending="h5"):
        return f"{next(self._names)}.{ending}"

    def both(self, lines, call, must_refuse=False, library_may_add=None):
        """Run the command's lines and the library's call, and check that they say the same.

        Returns the call's value and its warnings, or raises `Refused`. `library_may_add` is the
        pattern of a warning for which the command has no cause.
        """
        command_warnings, command_error = self._run_command(lines)
        value, library_warnings, library_error = self._run_library(call)
        errors = f"the command: {command_error}\nthe library: {library_error}"
        assert _words(command_error) == _words(library_error), f"one side refuses\n{errors}"
        if must_refuse:
            assert library_error, "both accept what has no meaning"
            raise Refused
        assert not library_error, f"both refuse without need\n{errors}"
        said_by_one = set(map(_words, command_warnings)) ^ set(map(_words, library_warnings))
        if library_may_add:
            said_by_one -= set(map(_words, about(library_warnings, library_may_add)))
        assert said_by_one <= self._said_on_loading, (
            f"the warnings differ\nthe command: {command_warnings}\nthe library: {library_warnings}"
        )
        return value, library_warnings

    def load(self, file):
        """Load a file into the library. The command will say the same whenever it reads that."""
        value, said, error = self._run_library(lambda: load(file))
        assert not error, error
        self._said_on_loading.update(map(_words, said))
        return value

    def _run_command(self, lines):
        said = []
        for line in lines:
            outcome = self._cli.run(line)
            self.transcript += [f"$ pauli {line}", *outcome.err.splitlines()]
            if outcome.status:
                return said, outcome.err.removeprefix("pauli: error: ")
            said += re.findall(r"^pauli: warning: (.*)", outcome.err, re.MULTILINE)
        return said, ""

    def _run_library(self, call):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", PauliWarning)
            try:
                value = call()
            except PauliError as error:
                return None, [], str(error)
        return value, [str(each.message) for each in caught if each.category is PauliWarning], ""


def _words(message):
    """Return a message's words, which are the same for `--block-of 3` and `block_of=3`."""
    return tuple(re.findall(r"[^\W_]+", message))


def flags(keywords):
    """Return the command's spelling of the library's keywords."""
    spelled = []
    for name, value in keywords.items():
        flag = "--" + name.replace("_", "-")
        text = ",".join(map(str, value)) if isinstance(value, tuple) else value
        spelled.append(flag if value is True else f"{flag}={text}")
    return " ".join(spelled)


def read(file):
    """Return what a file holds, without the warnings of reading it."""
    with warnings.catch_warnings(action="ignore", category=PauliWarning):
        return load(file)


def qubits_for(size):
    return max(1, (size - 1).bit_length())


def on_qubits(terms):
    """Return the matrix of a sum on all its bit strings, by Kronecker products."""
    zero = np.zeros((2**terms.num_qubits,) * 2)
    return sum((value * _pauli_string(label) for label, value in terms.items()), zero)


def on_rows(value):
    """Return a sum or a matrix as an array on the user's rows."""
    if isinstance(value, PauliSum):
        return on_qubits(value)[np.ix_(value.positions, value.positions)]
    return np.asarray(dense(value))


def assert_same_states(value, model):
    """Check that a sum or a result knows which original state each of its rows is."""
    states = np.arange(model.size) if value.block_states is None else value.block_states
    assert_array_equal(states, model.states, "the block's states")


def about(said, *patterns):
    """Return those of the warnings in which all these patterns occur."""
    return [warning for warning in said if all(re.search(each, warning) for each in patterns)]
