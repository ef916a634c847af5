"""From the counts of a plan's circuits to one energy."""

from itertools import product

import numpy as np

from pauli_cli.data.results import Counts, Energy
from pauli_cli.solvers.measuring.estimation import Estimate, Readout
from pauli_cli.solvers.measuring.groups import Grouped
from pauli_cli.solvers.measuring.plan import Plan, measured_qubits


def evaluate(plan: Plan, grouped: Grouped, counts: list[Counts]) -> tuple[Energy, list[str]]:
    """Also says what each circuit measured. If the noise has left too little for the plan's
    method, the row says "readout"."""
    groups, diagonal = plan.shared_groups or grouped.schemes[plan.scheme], grouped.diagonal
    method, readout = plan.method, None
    names = [f"{group} at noise x{factor}" for group, factor in product(groups, method.factors)]
    if plan.mitigation != "none":
        readout = Readout.calibrated(measured_qubits(plan.circuits[-1]), *counts[-2:])
    estimates = [Estimate(readout) for _ in method.factors]
    runs = zip(counts, map(measured_qubits, plan.circuits), strict=True)
    for group in groups:
        values = group.values()
        for estimate in estimates:
            estimate.add(values, *next(runs))
    if plan.reference_state is not None:
        values = diagonal.values()
        estimates.append(Estimate(readout))
        estimates[-1].add(values / values[plan.reference_state], *next(runs))
        names.append(f"reference({plan.reference_state:0{len(diagonal.bases)}b})")
    if readout:
        names += [f"calibrate({bit}) on qubits {readout.qubits}" for bit in (0, 1)]

    combined = method.combine(np.array([estimate.mean for estimate in estimates]))
    energy, weights = combined or (estimates[0].mean, np.eye(len(estimates))[0])
    row = Energy(
        grouped.constant + energy,
        Estimate.std_error(estimates, weights),
        plan.backend,
        shots=sum(int(each.counts.sum()) for each in counts[: plan.measuring]),
        circuits=plan.measuring,
        mitigation=plan.mitigation if combined else "readout",
    )
    return row, names
