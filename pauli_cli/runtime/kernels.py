"""Loading the compiled module, and choosing its variant. Everything also runs without it."""

import os
from functools import cache

from pauli_cli.runtime.errors import PauliError, log, quoted

try:
    from pauli_cli.runtime import _native as native
except ImportError:
    COMPILED: tuple[str, ...] = ()
else:
    COMPILED = native.VARIANTS

# COMPILED names the variants that this processor can run, fastest first. It is empty without the
# compiled module, so test it before using `native`.

__all__ = ["COMPILED", "active", "native"]


def active() -> str:
    """Return the name of the variant to use: the fastest, unless PAULI_KERNEL names another."""
    name = native.requested_variant() if COMPILED else os.environ.get("PAULI_KERNEL")
    if not name:
        return COMPILED[0] if COMPILED else _fall_back()
    if name not in (*COMPILED, "numpy"):
        raise PauliError(
            f"PAULI_KERNEL is {quoted(name)}, which cannot run here; unset it or choose from "
            + ", ".join((*COMPILED, "numpy"))
        )
    return name


@cache
def _fall_back() -> str:
    """Return "numpy", and warn of that the first time."""
    log.warning(
        "the compiled kernel is missing, so this runs on NumPy, many times slower; reinstall "
        "with a C++ compiler on the PATH"
    )
    return "numpy"
