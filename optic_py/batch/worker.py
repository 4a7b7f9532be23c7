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
from typing import NoReturn

from optic_py.batch.cells import Order, execute
from optic_py.budget import Budget
from optic_py.errors import OpticError


def _listen(orders: queue.Queue[tuple[Order, Budget]]) -> NoReturn:
    budget = Budget()
    try:
        while True:
            if (order := pickle.load(sys.stdin.buffer)) is None:
                budget.interrupt()
            else:
                orders.put((order, budget := Budget(order.time_limit)))
    finally:
        os._exit(0)


def main() -> NoReturn:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a solver prints must not mix with the answers.
    orders: queue.Queue[tuple[Order, Budget]] = queue.Queue()
    threading.Thread(target=_listen, args=(orders,), daemon=True).start()
    while True:
        answer: object
        try:
            answer = execute(*orders.get())
        except Exception as error:
            answer = error if isinstance(error, OpticError) else OpticError(repr(error))
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    main()
