"""A local worker process: pickled orders come in on standard input, and answers go out.

None in place of an order interrupts the current one. The process ends with its input, and so never
outlives a parent that was killed.
"""

from __future__ import annotations

import os
import pickle
import queue
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from optic_py.batch.cells import Order, described, execute
from optic_py.budget import Budget
from optic_py.errors import OpticError

READY = b"optic: ready\n"
"""Answers follow this line. Before it, anything that Python runs at its start may have printed."""


@contextmanager
def _ending_on_error() -> Iterator[None]:
    """At once, whatever other threads do, and with the error as the last words for the parent."""
    try:
        yield
    except BaseException:
        try:
            traceback.print_exc()
            sys.stderr.flush()
        finally:
            os._exit(1)


def _listen(orders: queue.Queue[tuple[Order, Budget]]) -> NoReturn:
    budget = Budget()
    with _ending_on_error(), suppress(EOFError):
        while True:
            if (order := pickle.load(sys.stdin.buffer)) is None:
                budget.interrupt()
            else:
                orders.put((order, budget := Budget(order.time_limit)))
    os._exit(0)


def _answer(order: Order, budget: Budget) -> object:
    try:
        return execute(order, budget)
    except Exception as error:
        return error if isinstance(error, OpticError) else OpticError(described(error))


def main() -> NoReturn:
    answers = os.fdopen(os.dup(1), "wb")
    with _ending_on_error():
        os.dup2(2, 1)  # What a solver prints must not mix with the answers.
        answers.write(READY)
        orders: queue.Queue[tuple[Order, Budget]] = queue.Queue()
        threading.Thread(target=_listen, args=(orders,), daemon=True).start()
        while True:
            answers.write(pickle.dumps(_answer(*orders.get())))
            answers.flush()


if __name__ == "__main__":
    main()
