"""Handing a matrix to the user as an array of NumPy or SciPy."""

from typing import Any

import numpy as np

from pauli_cli.data.conversions.adapters import marked
from pauli_cli.data.dropped import Dropped
from pauli_cli.data.origin import Origin
from pauli_cli.io.export.losses import warn_of_lost_origin


def for_the_user(array: Any, origin: Origin, dropped: Dropped | None) -> Any:
    """Return the array. A sparse one remembers its origin and cuts, and a dense one cannot."""
    if not isinstance(array, np.ndarray):
        return marked(array, origin, dropped)
    warn_of_lost_origin("a NumPy array", origin, dropped, "a PauliSum")
    return array
