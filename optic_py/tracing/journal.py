"""The history of lists, dicts and variables, so that each side of a branch starts afresh."""

from __future__ import annotations

import copy
from bisect import bisect_right
from collections import Counter, deque
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

CONTAINERS = (list, dict, set, deque, bytearray, np.ndarray)


class Mark(NamedTuple):
    time: int
    changes: int


@dataclass(eq=False, slots=True)
class History:
    """`states[i]` is what the container held before its first change at `times[i]`."""

    container: Any
    born: int
    is_namespace: bool
    """Whether it holds variables or attributes, where a missing key is an unbound name."""
    times: list[int] = field(default_factory=list)
    states: list[Any] = field(default_factory=list)

    def at(self, time: int) -> Any:
        place = bisect_right(self.times, time)
        return self.states[place] if place < len(self.times) else self.container


class Journal:
    """A container is copied before its first change after each mark."""

    def __init__(self) -> None:
        self._time = 0
        self._histories: dict[int, History] = {}
        self._changes: list[History] = []
        self.foreign: list[History] = []
        """Of the changed containers, those that may be older than the trace."""

    def born(self, container: Any, *, namespace: bool = False) -> Any:
        """Note a new container: no path that has already ended can see it."""
        if id(container) not in self._histories:
            self._histories[id(container)] = History(container, self._time, namespace)
        return container

    def touch(self, container: Any, *, namespace: bool = False) -> None:
        """Call this before every change."""
        history = self._histories.get(id(container))
        if history is None:
            history = self._histories[id(container)] = History(container, -1, namespace)
            self.foreign.append(history)
        if (history.times[-1] if history.times else history.born) < self._time:
            history.times.append(self._time)
            history.states.append(copy.copy(container))
            self._changes.append(history)

    def mark(self) -> Mark:
        self._time += 1
        return Mark(self._time - 1, len(self._changes))

    def forget(self, mark: Mark) -> None:
        """Take back the latest mark if nothing has changed since, which saves copies."""
        if mark == (self._time - 1, len(self._changes)):
            self._time -= 1

    def changed_since(self, mark: Mark) -> list[History]:
        return list(dict.fromkeys(self._changes[mark.changes :]))

    def write(self, container: Any, state: Any) -> None:
        if state is container:
            return
        self.touch(container)
        if isinstance(container, dict):
            if list(map(id, container)) != list(map(id, state)):  # A loop may be running over it.
                container.clear()
            (dict if isinstance(container, Counter) else type(container)).update(container, state)
        elif isinstance(container, set):
            container.clear()
            container.update(state)
        elif isinstance(container, deque):
            container.clear()
            container.extend(state)
        elif not isinstance(container, np.ndarray):
            container[:] = state
        elif container.flags.writeable:
            container[...] = state

    def rewind(self, mark: Mark) -> None:
        for history in self.changed_since(mark):
            if history.born <= mark.time:
                self.write(history.container, history.at(mark.time))

    def restore(self) -> None:
        """Leave no symbolic value behind in the user's globals and caches."""
        for history in self.foreign:
            first, container = history.states[0], history.container
            if history.is_namespace:  # Other threads may be reading these.
                for name in container.keys() - first.keys():
                    del container[name]
                container.update(first)
            else:
                self.write(container, first)
