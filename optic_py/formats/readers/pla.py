"""Espresso's PLA files."""

from __future__ import annotations

import re

import numpy as np

from optic_py import limits
from optic_py.constraints.cubes import Planes
from optic_py.constraints.subject import Subject
from optic_py.formats.readers.source import Source, shortened
from optic_py.variables import Variables

MEANINGS = ("relation", "on-set")

_KINDS = ("f", "fd", "fr", "fdr", "r", "dr")
_SYNONYMS = str.maketrans("234", "-~1")
Directives = dict[str, tuple[int, list[str]]]


def read(source: Source, meaning: str | None) -> Subject:
    directives, stream = _scan(source)
    inputs, outputs = (_count(source, directives, key) for key in (".i", ".o"))
    line, kind = directives.get(".type", (0, ["fd"]))
    if len(kind) != 1 or kind[0] not in _KINDS:
        raise source.error(line, f".type must be one of {', '.join(_KINDS)}")
    text = "".join(characters for _, characters in stream)
    if len(text) % (inputs + outputs):
        raise source.error(
            stream[-1][0], f"the last cube is cut short; a cube has {inputs} + {outputs} characters"
        )
    ends = np.cumsum([len(characters) for _, characters in stream], dtype=np.int64)
    cubes_done, within = np.divmod(ends, inputs + outputs)
    if len(ragged := np.flatnonzero((np.diff(cubes_done, prepend=0) > 0) & (within > 0))):
        source.warn(
            stream[ragged[0]][0], "a cube ends in the middle of this line; are .i and .o right?"
        )
    cells = np.frombuffer(text.encode(), dtype=np.uint8).reshape(-1, inputs + outputs)
    if len(wrong := np.argwhere(cells[:, :inputs] == ord("~"))):
        place = np.searchsorted(ends, wrong[0][0] * (inputs + outputs) + wrong[0][1], side="right")
        raise source.error(stream[place][0], "an input is '~'; expected 0, 1 or -")
    is_relation = meaning != "on-set"
    if not is_relation and outputs != 1:
        raise source.error(directives[".o"][0], f"--pla on-set needs one output, not {outputs}")
    names = _names(source, directives, ".ilb", "x", inputs)
    if is_relation:
        names += _names(source, directives, ".ob", "y", outputs)
        note = "read as the relation y = f(x)" + "; --pla on-set reads it as f = 1" * (outputs == 1)
    else:
        note = "read as the constraint f = 1, which also holds at don't-cares"
    if len(set(names)) < len(names):
        raise source.error(None, "two of its inputs and outputs have the same name")
    cubes = np.where(cells[:, :inputs] == ord("-"), 2, cells[:, :inputs] & 1).astype(np.uint8)
    planes = Planes(source.path, cubes, cells[:, inputs:], kind[0], is_relation)
    return Subject(source.stem, Variables.named(names), planes, source.path, [note])


def _scan(source: Source) -> tuple[Directives, list[tuple[int, str]]]:
    """The directives, and the characters of the cubes by line."""
    directives: Directives = {}
    stream = []
    for number, line in source.lines():
        key, *words = line.partition("#")[0].split() or [""]
        if key in (".e", ".end"):
            break
        if key in (".i", ".o", ".ilb", ".ob", ".type"):
            if directives.setdefault(key, (number, words))[0] != number:
                raise source.error(number, f"{key} is given twice")
        elif key.startswith("."):
            if key not in (".p", ".model", ".name"):
                raise source.error(number, f"{shortened(key)} is not supported")
        elif characters := "".join([key, *words]).replace("|", "").translate(_SYNONYMS):
            if wrong := re.search(r"[^01~-]", characters):
                raise source.error(number, f"a cube holds {wrong[0]!r}; expected 0, 1, - or ~")
            stream.append((number, characters))
    return directives, stream


def _count(source: Source, directives: Directives, key: str) -> int:
    line, words = directives.get(key, (None, []))
    if line is None or len(words) != 1:
        raise source.error(line, f"expected a line '{key} NUMBER'")
    if not 0 < (count := source.integer(line, words[0])) <= limits.BDD_VARIABLES:
        raise source.error(line, f"{key} must be from 1 to the limit of {limits.BDD_VARIABLES:,}")
    return count


def _names(source: Source, directives: Directives, key: str, word: str, count: int) -> list[str]:
    line, names = directives.get(key, (0, [f"{word}[{i}]" for i in range(count)]))
    if len(names) != count:
        raise source.error(line, f"{key} gives {len(names)} of {count} names")
    return names
