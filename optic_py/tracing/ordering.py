"""`min`, `max` and `sorted` on symbolic values."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from functools import partial
from typing import Any

from optic_py.constraints.netlist import FALSE
from optic_py.tracing.branching import branch, each_of
from optic_py.tracing.comparing import truth
from optic_py.tracing.iteration import by_length, entries
from optic_py.tracing.numbers import Operator, is_number, kind_of
from optic_py.tracing.trace import Trace
from optic_py.tracing.values import merged

_NOTHING: Any = object()


def extreme(
    beats: Operator, trace: Trace, /, *args: Any, key: Any = None, default: Any = _NOTHING
) -> Any:
    """On a tie the first item stays."""
    found, best = FALSE, (None, None)

    def with_item(item: Any) -> Any:
        own = item, item if key is None else trace.call(key, item)
        is_better = partial(trace.call, beats, own[1], best[1])
        return merged(trace, truth(trace, branch(trace, found, is_better, lambda: True)), own, best)

    for present, item in entries(trace, args if args[1:] else args[0], in_any_order=key is None):
        if found == FALSE:  # What stands here where there is no item yet is never looked at.
            best = item, branch(trace, present, partial(trace.call, key, item)) if key else item
        else:
            best = branch(trace, present, partial(with_item, item), partial(tuple, best))
        found = trace.net.either(found, present)
    if default is not _NOTHING:
        return merged(trace, found, best[0], default)
    trace.fail_if(found ^ 1, ValueError("the sequence is empty"))
    return best[0]


def in_order(trace: Trace, items: Any, /, *, key: Any = None, reverse: Any = False) -> Any:
    def of_list(own: list[Any]) -> list[Any]:
        ranked = [(item if key is None else trace.call(key, item), item) for item in own]
        # Only neighbours keep ties in their order, but equal numbers of one type are all alike.
        is_plain = key is None and all(map(is_number, own)) and len(set(map(kind_of, own))) == 1
        for i, j in (_merge_exchange if is_plain else _neighbours)(len(own)):
            a, b = ranked[i], ranked[j]
            swap = truth(trace, trace.call(operator.lt, *(a[0], b[0])[:: 1 if backwards else -1]))
            ranked[i], ranked[j] = merged(trace, swap, b, a), merged(trace, swap, a, b)
        own[:] = [item for _, item in ranked]
        return own

    backwards = bool(reverse)
    return each_of(
        trace, by_length(trace, entries(trace, items, in_any_order=key is None)), of_list
    )


def sort(trace: Trace, items: list[Any], /, **options: Any) -> None:
    trace.journal.write(items, own := trace.call(list, in_order(trace, items, **options)))
    if id(own) in trace.irregular:
        trace.irregular[id(items)] = items


def _neighbours(count: int) -> Iterator[tuple[int, int]]:
    return ((i - 1, i) for end in range(1, count) for i in range(end, 0, -1))


def _merge_exchange(count: int) -> Iterator[tuple[int, int]]:
    """Batcher's sorting network for any number of items."""
    top = 1 << (count - 1).bit_length() >> 1
    bit = top
    while bit:
        span, side, distance = top, 0, bit
        while distance:
            yield from ((i, i + distance) for i in range(count - distance) if i & bit == side)
            span, side, distance = span >> 1, bit, span - bit
        bit >>= 1
