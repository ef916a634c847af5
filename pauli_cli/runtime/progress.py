"""Progress of long loops. The command line installs a display; the library has none."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from typing import Protocol, TypeAlias, TypeVar

T = TypeVar("T")


class Advance(Protocol):
    """What a task calls to report its progress."""

    def __call__(self, amount: float, status: str = "") -> None:
        """Add `amount` to the work that is done. A status is shown beside the description."""


Display: TypeAlias = Callable[[str, float], AbstractContextManager[Advance]]

display: ContextVar[Display | None] = ContextVar("display", default=None)


def task(description: str, total: float) -> AbstractContextManager[Advance]:
    """Return a context that shows a task of `total` units, and gives the function to advance it."""
    show = display.get()
    return show(description, total) if show else nullcontext(lambda amount, status="": None)


def tracked(items: Iterable[T], description: str, total: int) -> Iterator[T]:
    """Return an iterator over the items that reports each as one unit of progress."""
    return _reporting(items, description, total) if display.get() else iter(items)


def _reporting(items: Iterable[T], description: str, total: int) -> Iterator[T]:
    with task(description, total) as advance:
        for item in items:
            yield item
            advance(1)
