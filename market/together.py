"""Letting one thread do, at one go, what several threads of a process are waiting to do."""

from collections.abc import Callable, Collection
from threading import Condition
from typing import Generic, TypeVar

Errand = TypeVar("Errand")
Take = Callable[[], list[Errand]]


class Together(Generic[Errand]):
    """`work` calls its argument for the errands then waiting, and returns those that it has done.

    It should call it as late as it can, so that more have come. An errand is compared by its identity.
    """

    def __init__(self, work: Callable[[Take[Errand]], Collection[Errand]]) -> None:
        self._work = work
        self._changed = Condition()
        self._waiting: list[Errand] = []
        # Holding the errand keeps that identity its own, even if its thread has stopped waiting.
        self._outcomes: dict[int, tuple[bool, Errand]] = {}
        self._is_busy = False

    def do(self, errand: Errand) -> bool:
        """Whether it was done, by this thread or another. An error reaches only the thread that met it."""
        with self._changed:
            self._waiting.append(errand)
            self._changed.wait_for(lambda: id(errand) in self._outcomes or not self._is_busy)
            if id(errand) in self._outcomes:
                return self._outcomes.pop(id(errand))[0]
            self._is_busy = True
        return self._lead(errand)

    def _lead(self, own: Errand) -> bool:
        taken: list[Errand] = []
        done: set[int] = set()

        def take() -> list[Errand]:
            with self._changed:
                taken.extend(self._waiting)
                self._waiting.clear()
            return list(taken)

        try:
            done.update(map(id, self._work(take)))
        finally:
            with self._changed:
                self._waiting = [errand for errand in self._waiting if errand is not own]
                self._outcomes |= {id(each): (id(each) in done, each) for each in taken if each is not own}
                self._is_busy = False
                self._changed.notify_all()
        return id(own) in done
