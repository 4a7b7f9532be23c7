"""What a source cannot say about itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """See `load`."""

    format: str | None = None
    variables: int | None = None
    vtree: str | None = None
    header: bool | None = None
    pla: str | None = None
    names: Sequence[str] | None = None
