"""The one place that turns a file into text, and says where in it something is wrong."""

from __future__ import annotations

import io
import re
import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from optic_py import limits
from optic_py.errors import InputError, InputWarning
from optic_py.formats.readers.decoding import decoded, read_bounded, unpacked

COMPRESSED_SUFFIXES = (".gz", ".xz", ".bz2", ".lzma")
_BINARY_AIGER = re.compile(rb"aig( +[0-9]+){5,}")
_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
_INTEGERS = re.compile(rf"(?:{_INTEGER.pattern}(?: |$))*+")


@dataclass(frozen=True)
class Source:
    """Text with "\\n" line ends. Of binary AIGER, that is only the header."""

    path: str
    text: str
    data: bytes = b""
    """The bytes of the file, decompressed."""
    guess: str | None = None
    """What was guessed about the character encoding, if anything."""
    notes: tuple[str, ...] = ()

    @property
    def bare_path(self) -> str:
        """The path without the ending of a compression."""
        is_packed = self.path.lower().endswith(COMPRESSED_SUFFIXES)
        return self.path.rpartition(".")[0] if is_packed else self.path

    @property
    def suffix(self) -> str:
        return Path(self.bare_path).suffix.lower()

    @property
    def stem(self) -> str:
        return Path(self.bare_path).stem

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines that are not blank, stripped, with their numbers."""
        for number, line in enumerate(io.StringIO(self.text), 1):
            if stripped := line.strip().lstrip("\ufeff"):
                yield number, stripped

    def place(self, line: int | None) -> str:
        return self.path if line is None else f"{self.path}:{line}"

    def error(self, line: int | None, message: str) -> InputError:
        return InputError(f"{self.place(line)}: {message}")

    def warn(self, line: int | None, message: str) -> None:
        warnings.warn(f"{self.place(line)}: {message}", InputWarning, stacklevel=2)

    def integer(self, line: int, token: str, what: str = "a whole number") -> int:
        if not _INTEGER.fullmatch(token):
            raise self.error(line, f"expected {what}, found {shortened(token)}")
        return int(token)

    def integers(self, line: int, tokens: list[str], what: str = "a whole number") -> list[int]:
        if _INTEGERS.fullmatch(" ".join(tokens)):
            return list(map(int, tokens))
        return [self.integer(line, token, what) for token in tokens]

    def bounded(self, line: int | None, count: int) -> int:
        """A variable number or a count of variables, within the limit."""
        if abs(count) > limits.VARIABLES:
            raise self.error(
                line, f"{abs(count):,} variables are over the limit of {limits.VARIABLES:,}"
            )
        return count


def shortened(token: str) -> str:
    return repr(token if len(token) <= 40 else token[:37] + "...")


def read_source(path: str) -> Source:
    """Read a file, or standard input for "-"."""
    if "\0" in path:
        raise InputError(f"{path!r}: a path cannot hold a NUL")
    if path == "-":
        if sys.stdin is None:
            raise InputError("<stdin>: standard input is closed")
        return _of_bytes("<stdin>", read_bounded("<stdin>", sys.stdin.buffer))
    try:
        with open(path, "rb") as stream:
            return _of_bytes(path, read_bounded(path, stream))
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror or error}") from None


def _of_bytes(path: str, data: bytes) -> Source:
    data = unpacked(path, data)
    if header := _BINARY_AIGER.match(data):
        return Source(path, header[0].decode(), data)
    text, guess = decoded(path, data)
    return Source(path, text, data, guess)
