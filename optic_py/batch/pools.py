"""Where orders run: in local processes, or on a Dask cluster."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from optic_py.batch.cells import Order, execute
from optic_py.errors import InputError, LimitError


class Pool(Protocol):
    def capacity(self) -> int: ...

    def submit(self, order: Order) -> Future[Any]: ...

    def interrupt(self) -> None:
        """Make the running orders end soon, with an answer if they can."""

    def close(self) -> None: ...


class LocalPool:
    """One process for each job, replaced if it dies.

    `multiprocessing` would import the user's main script again, and its pools lose every running
    task when one process is killed for memory.
    """

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._threads = ThreadPoolExecutor(jobs)
        self._idle: list[subprocess.Popen[bytes]] = []
        self._busy: set[subprocess.Popen[bytes]] = set()
        self._writing = threading.Lock()
        self._interrupted = False

    def capacity(self) -> int:
        return self._jobs

    def submit(self, order: Order) -> Future[Any]:
        return self._threads.submit(self._run, order)

    def _run(self, order: Order) -> Any:
        with self._writing:
            process = self._idle.pop() if self._idle else _start_worker()
            self._busy.add(process)
            _send(process, order)
            if self._interrupted:
                _send(process, None)
        assert process.stdout is not None
        try:
            answer = pickle.load(process.stdout)
        except (EOFError, pickle.UnpicklingError):
            raise LimitError(
                f"its process died with status {_end(process)}; out of memory?"
            ) from None
        finally:
            self._busy.discard(process)
        if isinstance(answer, Exception):
            _end(process)  # It may still be at the work that it gave up on.
            raise answer
        self._idle.append(process)
        return answer

    def interrupt(self) -> None:
        with self._writing:
            self._interrupted = True
            for process in list(self._busy):
                _send(process, None)

    def close(self) -> None:
        for process in list(self._busy):
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._idle:
            _end(process)


def _start_worker() -> subprocess.Popen[bytes]:
    path = [*sys.path, str(Path(__file__).parents[2])]
    code = f"import sys; sys.path[:] = {path!r}; import optic_py.batch.worker as w; w.main()"
    return subprocess.Popen(
        [sys.executable, "-c", code],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
        # Ctrl-C reaches the parent alone, which passes it on.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _send(process: subprocess.Popen[bytes], message: Order | None) -> None:
    assert process.stdin is not None
    with suppress(OSError, ValueError):  # A dead worker is noticed when its answer is read.
        pickle.dump(message, process.stdin)
        process.stdin.flush()


def _end(process: subprocess.Popen[bytes]) -> int:
    process.kill()
    with suppress(OSError), process:
        pass
    return process.wait()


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
        self._futures: list[Future[Any]] = []

    def capacity(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def submit(self, order: Order) -> Future[Any]:
        self._futures = [f for f in self._futures if not f.done()]
        self._futures.append(self._executor.submit(execute, order))
        return self._futures[-1]

    def interrupt(self) -> None:
        for future in self._futures:
            future.cancel()

    def close(self) -> None:
        self._client.close()
