"""The compiled module, and which of its variants runs. Every kernel has a twin in NumPy."""

import os
from functools import cache

from pauli_cli.runtime.errors import PauliError, log, quoted

try:
    from pauli_cli.runtime import _native as native
except ImportError:
    COMPILED: tuple[str, ...] = ()
else:
    COMPILED = native.VARIANTS

__all__ = ["COMPILED", "active", "native"]


def active() -> str:
    """The fastest variant that runs here, unless PAULI_KERNEL names another."""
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
    log.warning(
        "the compiled kernel is missing, so this runs on NumPy, many times slower; reinstall "
        "with a C++ compiler on the PATH"
    )
    return "numpy"
