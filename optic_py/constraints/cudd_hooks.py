"""Two hooks of CUDD that `dd` does not expose, reached through ctypes.

One operation of CUDD can run for minutes, and holds the GIL. But every few thousand steps it asks a
callback whether to give up, and Python code in that callback also lets other threads run. And
unless it is told otherwise, CUDD ends the process when memory runs out.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any
from weakref import WeakValueDictionary

_POINTER = ctypes.c_void_p
_SIGNATURES = {
    "Cudd_InstallOutOfMemoryHandler": [_POINTER],
    "Cudd_RegisterOutOfMemoryCallback": [_POINTER] * 2,
    "Cudd_RegisterTerminationCallback": [_POINTER] * 3,
    **{f"Cudd_Read{what}": [_POINTER] for what in ("Keys", "Dead")},
}


class Hooks:
    """For as long as this lives, an operation of `manager` fails once `give_up` says so.

    `give_up` is told the number of live nodes. It must not refer to the manager or its nodes.
    """

    def __init__(self, manager: Any, give_up: Callable[[int], bool]) -> None:
        self.give_up = give_up
        library, address = _library(), _address(manager)
        if library is not None and address is not None:
            _HOOKED[address] = self
            library.Cudd_RegisterOutOfMemoryCallback(address, library.Cudd_OutOfMemSilent)
            library.Cudd_RegisterTerminationCallback(address, _CALLBACK, address)


_HOOKED: WeakValueDictionary[int, Hooks] = WeakValueDictionary()


def _poll(address: int) -> bool:
    hooks, library = _HOOKED.get(address), _library()
    if hooks is None or library is None:
        return False
    return hooks.give_up(library.Cudd_ReadKeys(address) - library.Cudd_ReadDead(address))


_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int, _POINTER)(_poll)


@cache
def _library() -> ctypes.PyDLL | None:
    """None for a build of `dd` that hides CUDD's symbols. Only the cap on memory holds there."""
    from dd import cudd

    try:
        library = ctypes.PyDLL(cudd.__file__)
        for name, arguments in _SIGNATURES.items():
            getattr(library, name).argtypes = arguments
        library.Cudd_InstallOutOfMemoryHandler(library.Cudd_OutOfMemSilent)
    except (OSError, AttributeError):
        return None
    return library


def _address(manager: Any) -> int | None:
    """In the object, the pointer to CUDD's manager stands just before the attribute `vars`."""
    count = type(manager).__basicsize__ // ctypes.sizeof(_POINTER)
    words = list((_POINTER * count).from_address(id(manager)))
    # With the layout that `dd` is known to have, two more attributes end the object.
    return words[-4] if words[-3] == id(manager.vars) else None
