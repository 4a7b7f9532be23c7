"""The pool on a Dask cluster.

Cancelling a Dask task neither stops it nor returns what it has found. So each order has a ticket,
by which the client reaches its budget in the worker's process.
"""

from __future__ import annotations

import secrets
import threading
from collections import deque
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from optic_py.batch.cells import Order, execute
from optic_py.budget import Budget
from optic_py.errors import InputError

# A ticket matters only while its order or its answer is on the way.
_REMEMBERED_TICKETS = 10_000
_REPEAT_SECONDS = 0.5
_CLOSING_SECONDS = 2.0

# The state of a worker's process.
_LOCK = threading.Lock()
_RUNNING: dict[str, Budget] = {}
_ENDED: deque[str] = deque(maxlen=_REMEMBERED_TICKETS)
_INTERRUPTED: deque[str] = deque(maxlen=_REMEMBERED_TICKETS)


def run_order(order: Order, ticket: str) -> Any:
    budget = Budget(order.time_limit)
    with _LOCK:
        _RUNNING[ticket] = budget
        if ticket in _INTERRUPTED:
            budget.interrupt()
    try:
        return execute(order, budget)
    finally:
        with _LOCK:
            _RUNNING.pop(ticket, None)
            _ENDED.append(ticket)


def interrupt_orders(tickets: list[str]) -> set[str]:
    """Interrupt them, now or as they arrive. Returns those that this process has begun."""
    with _LOCK:
        _INTERRUPTED.extend(set(tickets).difference(_INTERRUPTED))
        for ticket in _RUNNING.keys() & tickets:
            _RUNNING[ticket].interrupt()
        return {*_RUNNING, *_ENDED}.intersection(tickets)


class DaskPool:
    """Dask itself gives an order to another worker if the first one is lost."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('a scheduler needs Dask: pip install ".[dask]"') from None
        try:
            self._client = Client(address, set_as_default=False, timeout=10)
        except (OSError, ValueError) as error:
            raise InputError(f"{address}: cannot reach a Dask scheduler there: {error}") from None
        self._executor = self._client.get_executor(pure=False)
        self._futures: dict[str, Future[Any]] = {}
        self._closed = threading.Event()
        # A worker can be slow to reply, and the answers of the others must not wait for it.
        self._interrupter = threading.Thread(target=self._keep_interrupting, daemon=True)

    def capacity(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def submit(self, order: Order) -> Future[Any]:
        ticket = secrets.token_hex(16)
        future: Future[Any] = self._executor.submit(run_order, order, ticket)
        self._futures = self._pending() | {ticket: future}
        return future

    def _pending(self) -> dict[str, Future[Any]]:
        return {ticket: future for ticket, future in self._futures.items() if not future.done()}

    def interrupt(self) -> None:
        if self._interrupter.ident is None:
            self._interrupter.start()

    def _keep_interrupting(self) -> None:
        """Cancel only what no worker has begun. Repeat, since a worker may be lost meanwhile."""
        while pending := self._pending():
            begun: set[str] = set()
            with suppress(Exception):  # Without its scheduler, no order will be answered.
                replies = self._client.run(interrupt_orders, list(pending), on_error="ignore")
                begun = begun.union(*replies.values())
            for ticket in pending.keys() - begun:
                pending[ticket].cancel()
            if self._closed.wait(_REPEAT_SECONDS):
                return

    def close(self) -> None:
        self._closed.set()
        if self._pending():  # They would go on using the cluster until their time limit.
            self.interrupt()
            self._interrupter.join(_CLOSING_SECONDS)
        self._client.close()
