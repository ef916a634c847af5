"""How a message names an option: by its flag in the command, and by its keyword in the library."""

from collections.abc import Iterator
from contextlib import contextmanager

# A global, since the threads of a pool also make messages and would not see a context variable.
_names_flags = False


def option(keyword: str, value: object = None) -> str:
    """Return an option as the user would type it, with a value if one is given.

    | Call | In the command | In the library |
    | `option("max_terms")` | `--max-terms` | `max_terms` |
    | `option("delta", "low")` | `--delta low` | `delta='low'` |
    | `option("factors", (3, 3))` | `--factors 3,3` | `factors=(3, 3)` |
    | `option("header", False)` | `--no-header` | `header=False` |
    """
    if not _names_flags:
        return keyword if value is None else f"{keyword}={value!r}"
    flag = keyword.replace("_", "-")
    if value is None or value is True:
        return f"--{flag}"
    if value is False:
        return f"--no-{flag}"
    if isinstance(value, tuple):
        return f"--{flag} {','.join(map(str, value))}"
    return f"--{flag} {value}"


@contextmanager
def naming_flags() -> Iterator[None]:
    """Let `option` name flags for as long as a command runs."""
    global _names_flags
    before, _names_flags = _names_flags, True
    try:
        yield
    finally:
        _names_flags = before
