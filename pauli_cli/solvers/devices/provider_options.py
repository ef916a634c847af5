"""What the user adds to the jobs of their own backends.

They are no part of `Settings`, so that no file and no record of jobs gets a provider's keywords.
"""

import inspect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pauli_cli.runtime.errors import PauliError, first_line, log, whole_number
from pauli_cli.runtime.option_names import option
from pauli_cli.solvers.measuring.counts import LEAST_SHOTS
from pauli_cli.solvers.vqe.settings import MOST_SHOTS

_SEED_KEYWORDS = ("seed_simulator", "sampler_seed")  # Qiskit's, and IonQ's


@dataclass(frozen=True)
class ProviderOptions:
    """The arguments of `vqe` that only a Qiskit `BackendV2` takes."""

    run_options: Mapping[str, Any] = field(default_factory=dict)
    """The keywords for each call to the backend's `run`."""
    max_shots: int | None = None
    """The most shots that one job may give a circuit."""

    @staticmethod
    def checked(run_options: Any, max_shots: Any) -> "ProviderOptions":
        """Return the user's arguments, or refuse them. None stands for one that is not given."""
        if max_shots is not None:
            max_shots = whole_number("max_shots", max_shots)
            if not LEAST_SHOTS <= max_shots <= MOST_SHOTS:
                raise PauliError(
                    f"{option('max_shots')} is {max_shots}; give a number from {LEAST_SHOTS} to "
                    f"{MOST_SHOTS:,}"
                )
        return ProviderOptions({} if run_options is None else _keywords(run_options), max_shots)

    def require_none(self) -> None:
        """Refuse any option that is given, in a run whose backends are all named."""
        for name, value in vars(self).items():
            if value:
                raise PauliError(
                    f"{option(name)} is for a provider's BackendV2, and every backend here is one "
                    "of pauli's own; leave it out, or give such an object"
                )

    def require_accepted_by(self, device: Any) -> None:
        """Refuse keywords for which the signature of a backend's `run` has no place."""
        if not self.run_options:
            return
        try:
            inspect.signature(device.run).bind_partial([], **self.run_options)
        except TypeError as error:
            raise PauliError(
                f"{device.name} does not take these {option('run_options')} ({first_line(error)}); "
                "give only keywords of its method run"
            ) from None

    def warn_of_fixed_seeds(self, device: Any) -> None:
        """Warn of each seed that all jobs would share, here or in the backend's own options."""
        for keyword, value in {**dict(device.options), **self.run_options}.items():
            is_given = keyword in self.run_options
            is_varied = _can_be_varied(value) if is_given else keyword == "seed_simulator"
            is_set = value is not None and not isinstance(value, bool | np.random.Generator)
            if _is_sampling_seed(keyword) and is_set and not is_varied:
                log.warning(
                    f"every job of {device.name} gets the same {keyword!r}, so samples may repeat "
                    "and the standard error may be false; give it as a whole number in "
                    f"{option('run_options')}, from which each job gets its own"
                )

    def keywords_by_job(self, task: int) -> Iterator[dict[str, Any]]:
        """Yield the keywords for each job of a task, without end.

        A given seed is replaced by a new one for each job, which is drawn from it.
        With one seed for all, the jobs would repeat their samples, and understate the error.
        """
        streams = {
            keyword: np.random.default_rng([self.run_options[keyword], task])
            for keyword, value in self.run_options.items()
            if _is_sampling_seed(keyword) and _can_be_varied(value)
        }
        while True:
            seeds = {keyword: job_seed(random) for keyword, random in streams.items()}
            yield {**self.run_options, **seeds}


def job_seed(random: np.random.Generator) -> int:
    """Draw a seed that any simulator takes."""
    return int(random.integers(1 << 31))


def _is_sampling_seed(keyword: str) -> bool:
    """Tell whether a keyword names a seed, other than a compiler's, which all jobs must share."""
    name = keyword.lower()
    return "seed" in name and "transpil" not in name and "compil" not in name


def _can_be_varied(seed: Any) -> bool:
    return isinstance(seed, int | np.integer) and not isinstance(seed, bool) and bool(seed >= 0)


def _keywords(run_options: Any) -> dict[str, Any]:
    """Return a copy of the user's keywords for `run`, or refuse them."""
    name = option("run_options")
    if not isinstance(run_options, Mapping):
        raise PauliError(
            f"{name} is of the type {type(run_options).__name__}; give a dict of keywords for the "
            "backend's run"
        )
    for keyword, value in run_options.items():
        if not isinstance(keyword, str):
            raise PauliError(f"{name} has the key {keyword!r:.40}; give each keyword as text")
        if keyword == "shots":
            raise PauliError(
                f"{name} has 'shots', which pauli sets for each job; leave it out, and set "
                f"{option('shots')}, {option('total_shots')} or {option('max_shots')}"
            )
        is_seed = keyword in _SEED_KEYWORDS and value is not None
        if is_seed and not _can_be_varied(value):
            raise PauliError(f"{keyword} in {name} is {value!r:.40}; give a whole number from 0 up")
    return dict(run_options)
