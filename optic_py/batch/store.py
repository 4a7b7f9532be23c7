"""Finished cells on disk, as docs/formats.md lays out. Each released layout must stay readable."""

from __future__ import annotations

import hashlib
import json
import os
import warnings
from math import inf
from pathlib import Path

from optic_py.batch.cells import Result
from optic_py.constraints.diagram import Diagram
from optic_py.constraints.subject import Subject
from optic_py.errors import InputError, InputWarning
from optic_py.formats.readers import stored
from optic_py.formats.readers.source import read_source
from optic_py.formats.writers.files import as_bytes, write_atomically
from optic_py.formats.writers.stored import write as json_lines
from optic_py.levels import Levels
from optic_py.synthesis.request import as_encoding
from optic_py.synthesis.run import Gadget

FORMAT = 1
_MARKER = "optic-store.json"
_PRIME = 2**255 - 19


def fingerprint(function: Diagram) -> str:
    """The function's multilinear polynomial at a fixed point: the same in any variable order.

    Two functions of n variables agree there with a chance of n in 2**255 (Blum, Chandra, Wegman).
    """
    point = [int.from_bytes(hashlib.sha256(b"optic %d" % v).digest()) for v in function.order]
    values = [0, 1]
    for level, low, high in function.nodes[2:]:
        values.append((values[low] + point[level] * (values[high] - values[low])) % _PRIME)
    return hashlib.sha256(b"%d" % values[function.root]).hexdigest()[:32]


class Store:
    """A folder for each function, and in it an encoding in JSON for each pair of levels."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._folder = _made(Path(folder))
        marker = self._folder / _MARKER
        if marker.exists():
            stored.parse(read_source(str(marker)), FORMAT)
        else:
            write_atomically(marker, as_bytes([json.dumps({"format": FORMAT})]))

    def read(self, key: str) -> dict[Levels, Result]:
        found = {}
        for path in sorted((self._folder / key).glob("*.json")):
            try:
                levels, found[levels] = _read_cell(path, key)
            except stored.NewerFormat:
                raise
            except InputError as error:
                aside = path.with_suffix(".damaged")
                path.replace(aside)
                warnings.warn(f"{error}; moved to {aside.name}", InputWarning, stacklevel=2)
        return found

    def write(self, key: str, constraint: Subject, levels: Levels, result: Result) -> None:
        extra = {
            "function": key,
            "seconds": round(result.seconds, 3),
            "time_limit": "inf" if result.time_limit == inf else result.time_limit,
        }
        lines = json_lines(as_encoding(constraint, levels, result.gadget), extra)
        path = _made(self._folder / key) / f"{levels.pc}_{levels.cc}.json"
        write_atomically(path, as_bytes(lines))


def _made(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make a store there: {error.strerror}") from None
    return folder


def _read_cell(path: Path, key: str) -> tuple[Levels, Result]:
    source = read_source(str(path))
    fields = stored.parse(source, stored.FORMAT)
    encoding = stored.of_fields(source, fields)
    try:
        seconds, time_limit = float(fields["seconds"]), float(fields["time_limit"])
    except (KeyError, TypeError, ValueError):
        raise source.error(None, "its seconds or its time limit are missing") from None
    if fields.get("function") != key or encoding.pc is None or encoding.cc is None:
        raise source.error(None, "it is not a cell of this function")
    gadget = Gadget([tuple(clause) for clause in encoding.clauses], encoding.lower_bound)
    return Levels(encoding.pc, encoding.cc), Result(gadget, seconds, time_limit)
