"""The account of what cuts have taken from an operator."""

from dataclasses import dataclass

from pauli_cli.runtime.errors import counted


@dataclass
class Dropped:
    """What a cut removed. The 1-norm bounds the shift of any eigenvalue of a Hermitian matrix."""

    __module__ = "pauli_cli"

    num_terms: int = 0
    one_norm: float = 0.0

    def caveat(self) -> str:
        """Return the warning that goes with the levels of the cut operator."""
        return f"{loss(self)}, so the whole operator's levels may be that far from these"


def loss(dropped: Dropped) -> str:
    """Say what a cut has removed."""
    terms = counted(dropped.num_terms, "term")
    return f"a cut has dropped {terms} with 1-norm {dropped.one_norm:.6g}"


def together(*cuts: Dropped | None) -> Dropped | None:
    """Return what these cuts have removed in all, or None if there was no cut."""
    made = [each for each in cuts if each]
    if not made:
        return None
    return Dropped(sum(each.num_terms for each in made), sum(each.one_norm for each in made))
