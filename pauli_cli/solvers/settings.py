"""The choices of one VQE run."""

from dataclasses import dataclass

from pauli_cli.errors import PauliError

MOST_SHOTS = 10**9
_CHOICES = {
    "optimizer": ("lbfgs", "powell", "cobyla"),
    "mitigation": (None, "none", "readout", "zne"),
    "measurement": ("auto", "xor", "qubitwise"),
}
_RANGES = {
    "depth": (0, 1000),
    "shots": (2, MOST_SHOTS),
    "total_shots": (2, MOST_SHOTS),
    "seed": (0, 2**64 - 1),
}


@dataclass(frozen=True)
class Settings:
    backends: tuple[str, ...] = ("aer",)
    optimizer: str = "lbfgs"
    depth: int | None = None
    shots: int = 8192
    total_shots: int | None = None
    mitigation: str | None = None
    measurement: str = "auto"
    seed: int | None = None

    def mitigation_for(self, noisy: bool) -> str:
        return (self.mitigation or "readout") if noisy else "none"

    def __post_init__(self) -> None:
        if not self.backends:
            raise PauliError("no backend is given; name at least one")
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in choices:
                raise PauliError(
                    f"{name} is {value!r}; give one of {', '.join(filter(None, choices))}"
                )
        for name, (least, most) in _RANGES.items():
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                raise PauliError(f"{name} is {value}; give a number from {least} to {most:,}")
