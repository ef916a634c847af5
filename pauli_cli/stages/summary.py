"""The work of `pauli show`."""

import math
from typing import Any

import numpy as np

from pauli_cli.data.arrays import as_double
from pauli_cli.data.expansions import Expansion
from pauli_cli.data.matrices import DenseMatrix, Matrix, check_finite
from pauli_cli.data.results import SolverResult
from pauli_cli.io.document import Input
from pauli_cli.io.files.restage import blocks, check_chunks_fit
from pauli_cli.io.reader import open_document
from pauli_cli.report.facts import describe_energies, describe_expansion, describe_tags
from pauli_cli.runtime.progress import task
from pauli_cli.runtime.resources import memory_budget


def summarize(request: Input, top: int, memory: int | None) -> dict[str, Any]:
    """Return the facts of any input, with its `top` largest terms or amplitudes."""
    budget = memory_budget(memory)
    with open_document(request) as document:
        content = document.content
        if isinstance(content, SolverResult):
            facts = describe_energies(content, document.provenance.stages, top)
        elif isinstance(content, Expansion):
            check_chunks_fit(content.coefficients, budget)
            facts = describe_expansion(content, top, budget)
        else:
            facts = _describe_matrix(content, budget)
        provenance = document.provenance
        origin = content.origin if isinstance(content, SolverResult) else content.space.origin
        if origin.block_states is not None:
            facts["block_states"] = origin.block_states.tolist()
        return {
            "kind": document.kind,
            **facts,
            **describe_tags(provenance.stages),
            "provenance": provenance.stages,
        }


def _describe_matrix(matrix: Matrix, budget: int) -> dict[str, Any]:
    if isinstance(matrix, DenseMatrix):
        storage, count = "dense", _count_dense(matrix, budget)
    else:
        parts = map(check_finite, matrix.chunks())
        storage, count = "sparse", sum(int(np.count_nonzero(part.data)) for part in parts)
    n = matrix.dimension
    return {"dimension": n, "dtype": matrix.dtype.name, "storage": storage, "non_zeros": count}


def _count_dense(matrix: DenseMatrix, budget: int) -> int:
    """Return the number of non-zero entries, read a block at a time."""
    check_chunks_fit(matrix.array, budget)
    count = 0
    with task("Reading", math.prod(matrix.array.shape)) as advance:
        for region in blocks(matrix.array):
            block = matrix.check_finite(as_double(matrix.array[region]))
            count += int(np.count_nonzero(block))
            advance(block.size)
    return count
