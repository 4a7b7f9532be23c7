"""A traced generator as a native iterator, for `next`, `zip` and `itertools`.

The tracer hands a generator's items to a body, and cannot stop in between. So the generator runs in
a thread of its own, which takes turns with the caller: only one of the two ever runs.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from queue import SimpleQueue
from typing import Any

from optic_py.tracing.trace import Trace

Body = Callable[[Any], Any]


class _Closed(BaseException):
    """The trace is over."""


class Pulled(Iterator[Any]):
    def __init__(self, trace: Trace, run: Callable[[Body], Any]) -> None:
        self._trace, self._run = trace, run
        self._turns: SimpleQueue[bool] = SimpleQueue()
        self._answers: SimpleQueue[tuple[Any, BaseException | None]] = SimpleQueue()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._path, self._is_over = trace.path, False

    def __next__(self) -> Any:
        trace = self._trace
        if self._is_over:
            raise StopIteration
        self._path, handlers = trace.path, trace.handlers
        if handlers:
            trace.refuse("a generator that is stepped inside `try`", "make it a list first")
        if self._thread.ident is None:
            self._thread.start()
            trace.cleanups.callback(self._close)
        self._turns.put(True)
        item, error = self._answers.get()
        if error is not None:
            self._is_over = True
            self._thread.join()
            raise error
        return item

    def _work(self) -> None:
        try:
            self._wait()
            self._run(self._give)
            self._require_same_path()
            raise StopIteration
        except BaseException as error:
            self._answers.put((None, error))

    def _give(self, item: Any) -> None:
        self._require_same_path()
        self._answers.put((item, None))
        self._wait()

    def _wait(self) -> None:
        if not self._turns.get():
            raise _Closed

    def _require_same_path(self) -> None:
        if self._trace.path is not self._path:
            what = "stepping a generator whose number of items depends on the input"
            self._trace.refuse(what, "make it a list first, or loop over it with `for`")

    def _close(self) -> None:
        self._turns.put(False)
        self._thread.join()
