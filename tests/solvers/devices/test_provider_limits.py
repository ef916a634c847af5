"""A provider's limits are read where that provider states them."""

import warnings
from types import SimpleNamespace as Fields
from unittest.mock import Mock

import pytest
from vendor_stand_in import TERMS, Ions, assert_close

from pauli_cli import PauliError, PauliWarning, vqe


def braket(shots_range, max_circuits=100, max_total_shots=200_000):
    """Return the fields that a device of Amazon Braket has."""
    program_set = Fields(maximumExecutables=max_circuits, maximumTotalShots=max_total_shots)
    actions = {
        "braket.ir.openqasm.program": Fields(),
        "braket.ir.openqasm.program_set": program_set,
    }
    return Fields(properties=Fields(service=Fields(shotsRange=shots_range), action=actions))


class ModelOptions:
    """Like the options of AQT's cloud: they have no validator, and yield pairs."""

    def __iter__(self):
        yield "shots", 100


@pytest.mark.parametrize(
    "stated",
    [
        {"_max_shots": 700},
        {"MAX_SHOTS": 700, "_options": ModelOptions()},
        {"_device": braket((0, 700))},
        {"max_shots": 700, "_max_shots": 900, "MAX_SHOTS": None},
        {"configuration": lambda: Fields(max_shots=700)},
    ],
    ids=["ionq", "aqt", "braket", "the least of several", "configuration"],
)
def test_no_circuit_gets_more_shots_than_the_limit(stated):
    ions = Ions(**stated)
    result = vqe(TERMS, ions, shots=1501, depth=1, seed=0)
    (row,), (*_, zeros, ones) = result.energies, result.samples[0].counts
    assert_close(row)
    assert 500 <= max(ions.shots) <= 700 and row.shots == 1501 * row.circuits
    assert zeros.counts.sum() == ones.counts.sum() >= 4096


def test_the_one_shot_that_ionq_s_simulator_states_is_no_limit():
    ions = Ions(_max_shots=1)
    vqe(TERMS, ions, shots=500, depth=1, mitigation="none", seed=0)
    assert ions.shots == [500]


def test_a_validator_without_an_upper_end():
    ions = Ions()
    ions.options.set_validator("shots", (1, float("inf")))
    assert_close(vqe(TERMS, ions, shots=2000, depth=1, seed=0).energies[0])


@pytest.mark.parametrize(
    ("stated", "max_circuits"),
    [
        ({"max_circuits": 3}, 3),
        ({"_device": braket((1, 1000), max_circuits=3)}, 3),
        ({"_device": braket((1, 1000), max_total_shots=2500)}, 2),
        ({"_device": braket((1, 1000), max_circuits=0, max_total_shots=0)}, 1),
    ],
)
def test_no_job_has_more_circuits_than_the_limit(stated, max_circuits):
    ions = Ions(**stated)
    vqe(TERMS, ions, shots=1000, depth=1, mitigation="zne", seed=0)
    assert max(len(circuits) for circuits, _ in ions.calls) == max_circuits


def test_a_total_is_split_so_that_each_circuit_gets_the_least_shots():
    lopsided = {"ZZ": 1, "XI": 1e-3}
    ions = Ions(_device=braket((100, 5000)))
    (row,) = vqe(lopsided, ions, total_shots=1000, depth=1, seed=0).energies
    assert min(ions.shots) >= 100 and row.shots == 1000


def test_too_few_shots_are_refused_before_any_job():
    ions = Ions(_device=braket((100, 5000)))
    with pytest.raises(PauliError, match=r"at least 100 shots.* would get 50; raise shots"):
        vqe(TERMS, ions, shots=50, depth=1, seed=0)
    assert not ions.calls


def test_the_backend_is_not_blamed_for_pauli_s_own_minimum():
    with pytest.raises(PauliError, match=r"^pauli gives .* max_shots.*; set shots to 4 or 6$"):
        vqe(TERMS, Ions(), shots=5, max_shots=2, depth=1, mitigation="none", seed=0)


def validated(validator):
    ions = Ions()
    ions.options.set_validator("shots", validator)
    return ions


@pytest.mark.parametrize(
    ("validator", "words"),
    [
        ((600, 700), "600 to 700 shots.* 800 cannot be split.*; set shots to 700 or 1,200$"),
        ([1000, 300], "only 300 or 1,000 shots.* 800; set shots to a multiple of one of those$"),
    ],
)
def test_shots_that_cannot_be_split_into_jobs_are_refused(validator, words):
    ions = validated(validator)
    with pytest.raises(PauliError, match=words):
        vqe(TERMS, ions, shots=800, depth=1, seed=0)
    assert not ions.calls


@pytest.mark.parametrize(("shots", "max_shots"), [(1000, None), (1200, None), (3000, 500)])
def test_a_validator_may_list_the_shots_that_it_allows(shots, max_shots):
    ions = validated([300, 1000])
    (row,) = vqe(TERMS, ions, shots=shots, max_shots=max_shots, depth=1, seed=0).energies
    assert set(ions.shots) <= ({300} if max_shots else {300, 1000})
    assert row.shots == shots * row.circuits


class Losing(Ions):
    """Each circuit's most frequent outcome lacks `lost` shots."""

    def run(self, circuits, shots):
        result, job = super().run(circuits, shots).result(), Mock()

        def get_counts(place):
            counts = result.get_counts(place)
            counts[max(counts, key=counts.get)] -= self.lost
            return counts

        job.result().get_counts = get_counts
        return job


def test_only_more_missing_shots_than_rounding_explains_give_a_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", PauliWarning)
        (row,) = vqe(TERMS, Losing(lost=1), shots=1000, depth=1, seed=0).energies
    assert row.shots == 999 * row.circuits
    with pytest.warns(PauliWarning, match="ions returned 1,994 of the 2,000 shots"):
        vqe(TERMS, Losing(lost=3), shots=1000, depth=1, mitigation="none", seed=0)
