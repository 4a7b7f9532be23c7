"""What a file cannot say about itself."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    format: str | None = None
    variables: int | None = None
    """The number of variables of a d4 or SDD file."""
    vtree: str | None = None
