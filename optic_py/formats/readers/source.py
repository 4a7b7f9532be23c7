"""The one place that turns a file into text, and says where in it something is wrong."""

from __future__ import annotations

import codecs
import io
import re
import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import IO

from optic_py import limits
from optic_py.errors import InputError, InputWarning

_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\x00": "lzma", b"BZh9": "bz2"}
_COMPRESSED_SUFFIX = re.compile(r"\.(gz|xz|bz2)$", re.IGNORECASE)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
_INTEGERS = re.compile(rf"(?:{_INTEGER.pattern}(?: |$))*+")


@dataclass(frozen=True)
class Source:
    """Text with "\\n" line ends. `guessed` says that it was read as Windows-1252, not UTF."""

    path: str
    text: str
    guessed: bool = False

    @property
    def suffix(self) -> str:
        return Path(_COMPRESSED_SUFFIX.sub("", self.path)).suffix.lower()

    @property
    def stem(self) -> str:
        return Path(_COMPRESSED_SUFFIX.sub("", self.path)).stem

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
        return decode("<stdin>", _read_bounded("<stdin>", sys.stdin.buffer))
    try:
        with open(path, "rb") as stream:
            return decode(path, _read_bounded(path, stream))
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror or error}") from None


def _read_bounded(path: str, stream: IO[bytes]) -> bytearray:
    data = bytearray()
    while chunk := stream.read(1 << 22):
        data += chunk
        if len(data) > limits.FILE_BYTES:
            raise InputError(f"{path}: its text is over the limit of {limits.FILE_BYTES >> 20} MiB")
    return data


def decode(path: str, data: bytearray) -> Source:
    for magic, module in _COMPRESSIONS.items():
        if data.startswith(magic):
            data = _decompressed(path, data, module)
            break
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: this is a zip archive or a workbook; save it as text or CSV")
    encoding, guessed = _unicode_encoding(data), False
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8-sig":
            raise InputError(f"{path}: broken {encoding.upper()} at byte {error.start}") from None
        text, guessed = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace"), True
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if (nul := text.find("\0")) >= 0:
        line = text.count("\n", 0, nul) + 1
        raise InputError(f"{path}:{line}: found a NUL byte, so this is not a text file")
    return Source(path, text, guessed)


def _decompressed(path: str, data: bytearray, module: str) -> bytearray:
    try:
        with import_module(module).open(io.BytesIO(data)) as stream:
            return _read_bounded(path, stream)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each library has its own exceptions for damaged data.
        raise InputError(f"{path}: cannot decompress it: {error}") from None


def _unicode_encoding(data: bytearray) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows as a zero in nearly every second byte.
    even, odd = data[:400:2], data[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 8:
            return encoding
    return "utf-8-sig"
