"""`run_options` and `max_shots`, which are for the backends that the user brings."""

import pytest
from qiskit.providers import Options
from qiskit_aer import AerSimulator
from vendor_stand_in import TERMS, Ions, assert_close

from pauli_cli import PauliError, PauliWarning, vqe


def test_every_job_gets_the_keywords():
    ions = Ions(max_circuits=1)
    result = vqe(TERMS, ["aer", ions], run_options={"verbatim": True}, depth=1, seed=0)
    assert_close(result.energies[1])
    assert ions.keywords == [{"verbatim": True}] * 4


@pytest.mark.parametrize("keyword", ["seed_simulator", "sampler_seed", "seed", "rngSeed"])
def test_each_job_gets_its_own_seed_from_a_given_one(keyword):
    def seeds(given):
        ions, options = Ions(max_circuits=1), {keyword: given}
        vqe(TERMS, ions, run_options=options, shots=100, depth=1, observe={"x": {"XI": 1}})
        return [keywords[keyword] for keywords in ions.keywords]

    first = seeds(5)
    assert len(set(first)) == len(first) > 4
    assert first == seeds(5) != seeds(6)


def test_a_compiler_s_seed_is_the_same_in_every_job():
    ions = Ions(max_circuits=1)
    vqe(TERMS, ions, run_options={"seed_transpiler": 3}, depth=1, seed=0)
    assert ions.keywords == [{"seed_transpiler": 3}] * 4


@pytest.mark.parametrize(
    ("stated", "run_options"),
    [({}, {"seed": "abc"}), ({"_options": Options(shots=100, seed=3)}, None)],
    ids=["no number", "in the backend's options"],
)
def test_a_seed_that_cannot_be_varied_gives_a_warning(stated, run_options):
    with pytest.warns(PauliWarning, match="every job of ions gets the same 'seed'.*standard error"):
        vqe(TERMS, Ions(**stated), run_options=run_options, depth=1, seed=0)


def test_a_given_seed_replaces_the_one_that_a_simulator_gets_anyway():
    options = {"seed_simulator": 1, "memory": True}
    assert_close(vqe(TERMS, AerSimulator(), run_options=options, depth=1, seed=0).energies[0])


@pytest.mark.parametrize(("stated", "given"), [(None, 400), (9000, 4e2), (400, 9000)])
def test_the_lower_of_the_given_and_the_stated_limit_holds(stated, given):
    ions = Ions(max_shots=stated)
    (row,) = vqe(TERMS, ions, max_shots=given, shots=1200, depth=1, seed=0).energies
    assert set(ions.shots) == {400} and row.shots == 1200 * row.circuits


class Strict(Ions):
    def run(self, circuits, shots, memory=False):
        return super().run(circuits, shots)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"run_options": "verbatim"}, "of the type str; give a dict"),
        ({"run_options": []}, "of the type list; give a dict"),
        ({"run_options": {1: 2}}, "the key 1; give"),
        ({"run_options": {"shots": 5}}, "leave it out, and set shots, total_shots or max_shots"),
        ({"run_options": {"seed_simulator": -1}}, "-1; give a whole number"),
        ({"run_options": {"seed_simulator": "a"}}, "'a'; give a whole number"),
        ({"run_options": {"verbatim": True}}, "ions does not take.*'verbatim'"),
        ({"run_options": {"circuits": []}}, "ions does not take.*'circuits'"),
        ({"max_shots": 1}, "max_shots is 1; give a number from 2"),
        ({"max_shots": 2.5}, "give a whole number"),
        ({"max_shots": "many"}, "give a whole number"),
        ({"max_shots": 50}, "at least 100 shots, and max_shots is 50; raise"),
    ],
)
def test_bad_values_are_refused_before_any_job(arguments, words):
    strict = Strict()
    strict.options.set_validator("shots", (100, 1000))
    with pytest.raises(PauliError, match=words):
        vqe(TERMS, strict, **arguments)
    assert not strict.calls


@pytest.mark.parametrize("backend", ["aer", ["statevector", "fake_santiago"]])
@pytest.mark.parametrize("arguments", [{"max_shots": 100}, {"run_options": {"memory": True}}])
def test_a_named_backend_takes_neither(backend, arguments):
    with pytest.raises(PauliError, match=f"^{next(iter(arguments))} is for .*BackendV2"):
        vqe(TERMS, backend, **arguments)
