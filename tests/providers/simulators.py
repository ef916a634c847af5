"""VQE on AQT's offline simulator and on Braket's local one. `make test-providers` runs this file.

Its name keeps it out of `make test`, as AQT's package needs an older Qiskit than the latest. The
providers are imported only after the network has been closed to this process.
"""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
from vendor_stand_in import EXACT, TERMS, assert_close

from pauli_cli import vqe

_NETWORK = ("connect", "send", "getaddrinfo", "gethostby", "getnameinfo")


@pytest.fixture(scope="module", autouse=True)
def _no_network():
    """Refuse each connection and each look-up of a name, and fail if any was tried."""
    tried = []

    def refuse(event, arguments):
        if event.startswith(tuple(f"socket.{name}" for name in _NETWORK)):
            tried.append((event, arguments))
            raise PermissionError("these tests may not use the network")

    sys.addaudithook(refuse)
    yield
    assert not tried


def recorded(backend):
    """Return a list that gets the circuits and the keywords of each of a backend's jobs."""
    jobs, run = [], backend.run

    def record(circuits, **keywords):
        jobs.append(SimpleNamespace(circuits=circuits, **keywords))
        return run(circuits, **keywords)

    backend.run = record
    return jobs


@pytest.fixture
def aqt():
    from qiskit_aqt_provider.aqt_provider import AQTProvider

    return AQTProvider().offline


@pytest.mark.parametrize("mitigation", ["none", "readout", "zne", "exponential", "reference"])
def test_aqt_s_cloud_would_take_each_job(aqt, mitigation):
    from qiskit_aqt_provider._transformers import circuits_to_aqt_job

    backend = aqt.ideal()
    jobs = recorded(backend)
    options = {"seed_simulator": 1}
    (row,) = vqe(TERMS, backend, mitigation=mitigation, run_options=options, seed=0).energies
    assert_close(row)
    assert row.shots == 8192 * row.circuits and row.mitigation == mitigation
    for job in jobs:
        circuits_to_aqt_job(job.circuits, job.shots)  # it checks every angle, and sends nothing


def test_folding_multiplies_the_noise_on_aqt(aqt):
    backend = aqt.noisy()
    jobs = recorded(backend)
    arguments = {"depth": 4, "shots": 20_000, "seed": 0, "run_options": {"seed_simulator": 1}}
    (corrected,) = vqe(TERMS, backend, mitigation="exponential", **arguments).energies
    sizes = {
        (each.count_ops()["rxx"], each.count_ops()["r"])
        for job in jobs
        for each in job.circuits
        if "rxx" in each.count_ops()
    }
    pairs, pulses = min(sizes)
    assert any((factor * pairs, factor * pulses) in sizes for factor in (3, 5, 9, 15))
    (raw,) = vqe(TERMS, backend, mitigation="none", **arguments).energies
    assert raw.energy - EXACT > 4 * raw.std_error
    assert_close(corrected)


@pytest.mark.parametrize("name", ["braket_sv", "braket_dm"])
@pytest.mark.parametrize("verbatim", [False, True])
@pytest.mark.parametrize("mitigation", ["zne", "reference"])
def test_braket_s_local_simulators(name, verbatim, mitigation):
    from qiskit_braket_provider import BraketLocalBackend

    lopsided = {"ZZI": 1, "IZZ": 0.5, "XII": 0.7, "IIY": 0.3, "IIZ": 0.2}
    backend = BraketLocalBackend(name)
    jobs = recorded(backend)
    np.random.seed(0)  # noqa: NPY002, as Braket samples from NumPy's global generator
    options = {"run_options": {"verbatim": verbatim}, "max_shots": 1500, "shots": 3000}
    result = vqe(lopsided, backend, mitigation=mitigation, depth=2, seed=0, **options)
    assert_close(result.energies[0], result.optimum.energy)
    assert {(job.shots, job.verbatim) for job in jobs} == {(1500, verbatim)}


def test_braket_s_limits_are_read():
    from qiskit_braket_provider import BraketLocalBackend

    from pauli_cli.solvers.devices.provider_limits import JobLimits

    limits = JobLimits.of(BraketLocalBackend(), max_shots=None)
    assert (limits.max_circuits, limits.max_total_shots) == (100, 200_000)
    assert limits.max_shots == sys.maxsize
