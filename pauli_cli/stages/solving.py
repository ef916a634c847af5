"""The work of `pauli diagonalize` and `pauli vqe`."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pauli_cli.data.conversions.adapters import as_operator
from pauli_cli.data.results import SolverResult
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.io.document import Input, Provenance, given_fields
from pauli_cli.io.files.job_file import JobFile, claim_job_file
from pauli_cli.io.hdf5.results import holds_energies, write_energies
from pauli_cli.io.hdf5.writing import open_hdf5_output
from pauli_cli.io.observables import read_observables
from pauli_cli.io.reader import open_document
from pauli_cli.report.facts import describe_energies
from pauli_cli.runtime.cleanup import on_failure
from pauli_cli.runtime.errors import PauliError
from pauli_cli.solvers.devices.ibm.backend import Purchase, is_ibm
from pauli_cli.solvers.devices.ibm.cost import Billing
from pauli_cli.solvers.devices.ibm.record import Record
from pauli_cli.solvers.devices.lookup import open_backends
from pauli_cli.solvers.devices.run_state import RunState
from pauli_cli.solvers.exact.diagonalization import Question, find_levels
from pauli_cli.solvers.runs import vqe_run
from pauli_cli.solvers.vqe.problem import Observables, prepare_observables, prepare_terms
from pauli_cli.solvers.vqe.settings import Settings

_LISTED_AMPLITUDES = 5
_OPERATORS = ("pauli", "matrix", "coordinates")


def diagonalize(
    request: Input, out: str | None, question: Question, observe: tuple[str, ...]
) -> dict[str, Any]:
    """Find the lowest levels, save them to any `out`, and return the facts to print."""
    with _saving(out, request) as save, open_document(request, _OPERATORS) as document:
        operator, provenance = as_operator(document.content), document.provenance
        question = replace(question, observe=read_observables(observe, request, operator))
        result = find_levels(operator, question)
        options: dict[str, Any] = {
            "levels": question.levels,
            "hermitian": question.hermitian,
            "states": question.states,
        }
        options |= given_fields(question.subspace) | _observed(observe)
        provenance = provenance.after("diagonalize", **options)
        save(result, provenance)
    return describe_energies(result, provenance.stages, _LISTED_AMPLITUDES)


def vqe(
    request: Input,
    out: str | None,
    settings: Settings,
    observe: tuple[str, ...],
    billing: Billing,
    resume: bool,
    report: Callable[[dict[str, Any]], None],
) -> None:
    """Run VQE, save the result to any `out`, and call `report` with the facts to print.

    The record of any hardware jobs is deleted only after `report` has returned, so that a failure
    to print loses no result that was paid for.
    """
    hardware = any(map(is_ibm, settings.backends))
    if resume and not hardware:
        raise PauliError("--resume collects hardware jobs; leave it out for a simulator")
    with ExitStack() as jobs:
        with _saving(out, request) as save:
            terms, observables, provenance = _load(request, settings, observe)
            state, purchase = RunState.fresh(settings.seed), None
            if hardware:
                key = _fingerprint(terms, observables, settings)
                file = jobs.enter_context(
                    claim_job_file(_beside(out) or _named_after(key), key, resume)
                )
                record = file.load(Record.from_json) if resume else Record(state)
                state, purchase = record.state, Purchase(record, billing, partial(_store, file))
                jobs.enter_context(on_failure(file.cleanup_action))
            backends = open_backends(settings.backends, terms.num_qubits, purchase)
            result = vqe_run.run_vqe(terms, observables, backends, settings, state)
            options = settings.parameters() | {"seed": state.seed} | _observed(observe)
            save(result, provenance.after("vqe", **options))
        report(describe_energies(result, provenance.stages, 0))


def dry_run(
    request: Input, settings: Settings, observe: tuple[str, ...], billing: Billing
) -> list[dict[str, Any]]:
    """Return what each backend would run, and at what cost."""
    terms, observables, _ = _load(request, settings, observe)
    state = RunState.fresh(settings.seed)
    backends = open_backends(settings.backends, terms.num_qubits, Purchase(Record(state), billing))
    return vqe_run.dry_run(terms, observables, backends, settings, state)


def cancel(
    request: Input, out: str | None, settings: Settings, observe: tuple[str, ...], billing: Billing
) -> None:
    """Cancel the hardware jobs of an interrupted run, and delete their record.

    The record lies beside `out`. Only without one are the input and the options needed to find it.
    """
    path = _beside(out) or _named_after(
        _fingerprint(*_load(request, settings, observe)[:2], settings)
    )
    with claim_job_file(path, None, resume=True) as file, on_failure(file.cleanup_action):
        Purchase(file.load(Record.jobs_from_json), billing).cancel()


def _beside(out: str | None) -> Path | None:
    """Return the path of the job file that goes with `out`, or None if that is no file."""
    return None if out in (None, "-") else Path(f"{out}.jobs.json")


def _named_after(key: str) -> Path:
    """Return the path of the job file for a run that has no output file."""
    return Path(f"pauli-vqe-{key[:12]}.jobs.json")


def _observed(observe: tuple[str, ...]) -> dict[str, Any]:
    """Return the arguments of --observe for the provenance, if there are any."""
    return {"observe": observe} if observe else {}


def _load(
    request: Input, settings: Settings, observe: tuple[str, ...]
) -> tuple[LoadedTerms, Observables, Provenance]:
    """Read the operator and the observables, as terms in memory."""
    with open_document(request, _OPERATORS) as document:
        operator = as_operator(document.content)
        terms = prepare_terms(operator, settings.hermitian)
        observables = read_observables(observe, request, operator)
    return terms, prepare_observables(observables, terms.space), document.provenance


def _store(file: JobFile, record: Record) -> None:
    """Save the run's state while it may have jobs, and else delete the job file."""
    if record.may_have_jobs:
        file.save(record.to_json())
    else:
        file.remove()


def _fingerprint(terms: LoadedTerms, observables: Observables, settings: Settings) -> str:
    """Return a hash of the problem and the settings, by which `--resume` recognizes a run.

    Job files of earlier releases hold it, so what goes into it must not change.
    """
    digest = hashlib.sha256(
        repr((terms.num_qubits, *settings.identity(), *observables.terms)).encode()
    )
    for each in terms, *observables.terms.values():
        assert each.index is not None
        digest.update(each.index.tobytes() + each.coefficients.tobytes())
    return digest.hexdigest()


@contextmanager
def _saving(
    out: str | None, request: Input
) -> Iterator[Callable[[SolverResult, Provenance], None]]:
    """Yield a function that saves a result to `out`, or does nothing if there is none.

    The output is opened before the work starts, so that a bad path is found at once.
    """
    if out is None:
        yield lambda result, provenance: None
        return
    with open_hdf5_output(out, request.name) as output:
        output.may_replace = holds_energies
        yield lambda result, provenance: write_energies(output, result, provenance)
