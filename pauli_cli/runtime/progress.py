"""Long loops report here; a front end may install a display, and by default there is none."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from typing import Protocol, TypeAlias, TypeVar

T = TypeVar("T")


class Advance(Protocol):
    def __call__(self, amount: float, status: str = "") -> None:
        """Move the task on; a status is shown beside its description."""


Display: TypeAlias = Callable[[str, float], AbstractContextManager[Advance]]

display: ContextVar[Display | None] = ContextVar("display", default=None)


def task(description: str, total: float) -> AbstractContextManager[Advance]:
    show = display.get()
    return show(description, total) if show else nullcontext(lambda amount, status="": None)


def tracked(items: Iterable[T], description: str, total: int) -> Iterator[T]:
    return _reporting(items, description, total) if display.get() else iter(items)


def _reporting(items: Iterable[T], description: str, total: int) -> Iterator[T]:
    with task(description, total) as advance:
        for item in items:
            yield item
            advance(1)
