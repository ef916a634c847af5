"""15 qubits: 16 GiB in and 16 GiB out. Not among the usual parts, for the disk that it needs."""

import shutil
from pathlib import Path

from benchmarks.measure import PAULI, command, report, worst_sampled_error, write_random


def run(folder: Path) -> None:
    if shutil.disk_usage(folder).free < 34 << 30:
        print("skipped: this needs 34 GiB of disk")
        return
    source, out = folder / "in.h5", folder / "out.h5"
    write_random(source, 15)
    seconds, peak, _ = command(PAULI, "transform", source, out, "--memory", "1G")
    report(f"15 qubits, --memory 1G ({seconds:.3g} s): peak", peak, "MB", most=1300)
    error = worst_sampled_error(source, out, 8)
    report("8 sampled terms against Tr(P·A)/2^Q: largest difference", error, "", most=1e-14)
