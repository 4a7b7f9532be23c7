"""The builtins and methods that look at values, as they work on symbolic ones.

Each takes the trace first. One that returns NotImplemented leaves the call to the general rules.
"""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from optic_py.constraints.netlist import TRUE
from optic_py.tracing import comparing, numbers, ordering
from optic_py.tracing.branching import branch, each_way, meeting
from optic_py.tracing.comparing import contains, equal, truth
from optic_py.tracing.iteration import Body, Generator, Rounds, each, entries
from optic_py.tracing.numbers import IntOrBool, Number, boolean, is_number, number
from optic_py.tracing.subscripts import add_member, looked_up, store
from optic_py.tracing.trace import Join, Trace
from optic_py.tracing.values import (
    entry,
    is_dependent,
    is_irregular,
    listed,
    merged,
)
from optic_py.tracing.words import count_of

_NOTHING: Any = object()


def _any(trace: Trace, items: Any, /, *, wanted: bool = True) -> Any:
    def search(done: Join) -> bool:
        def visit(item: Any) -> None:
            trace.leave_if(truth(trace, item) ^ (not wanted), done, wanted)

        each(trace, items, visit, in_any_order=True)
        return not wanted

    return meeting(trace, search)


def _folded(op: Any, unit: int, trace: Trace, items: Any, /, start: Any = _NOTHING) -> Any:
    total = unit if start is _NOTHING else start
    for condition, item in entries(trace, items, in_any_order=True):
        if is_number(total) and numbers.kind_of(item) in (int, bool, IntOrBool):
            total = trace.call(op, total, merged(trace, condition, item, unit))
        else:
            total = branch(
                trace, condition, partial(trace.call, op, total, item), partial(_same, total)
            )
    return total


def _same(value: Any) -> Any:
    return value


def _reduce(trace: Trace, function: Any, items: Any, start: Any = _NOTHING, /) -> Any:
    total = trace.journal.born([start])

    def with_total(item: Any, old: Any) -> Any:
        return item if old is _NOTHING else trace.call(function, old, item)

    def step(item: Any) -> None:
        new = each_way(trace, total[0], partial(with_total, item))
        store(trace, total, 0, new)

    each(trace, items, step)
    trace.fail_if(comparing.identical(trace, total[0], _NOTHING), TypeError("it has no items"))
    return total[0]


def _len(trace: Trace, value: Any, /) -> Any:
    if type(value) is Number:
        raise TypeError("object of type 'int' has no len()")
    if is_irregular(trace, value):
        return number(count_of(trace, (c for c, _ in entries(trace, value, in_any_order=True))))
    return NotImplemented if is_dependent(value) else len(value)


def _int(trace: Trace, value: Any, /, *base: Any, **named: Any) -> Any:
    return (
        number(value.word) if type(value) is Number and not base and not named else NotImplemented
    )


def _on_number(method: Callable[[Any], Any], trace: Trace, value: Any, /, *more: Any) -> Any:
    return method(value) if type(value) is Number and not more else NotImplemented


def _divmod(trace: Trace, a: Any, b: Any, /) -> Any:
    return trace.call(operator.floordiv, a, b), trace.call(operator.mod, a, b)


def _type(trace: Trace, value: Any, /) -> Any:
    if type(value) is not Number:
        return NotImplemented if is_dependent(value) else type(value)
    if value.kind is IntOrBool:
        trace.refuse("the type of what is a bool on some inputs only", "convert with `int(...)`")
    return value.kind


def _isinstance(trace: Trace, value: Any, kinds: Any, /) -> Any:
    if (
        type(value) is Number
        and value.kind is IntOrBool
        and issubclass(int, kinds) == issubclass(bool, kinds)
    ):
        return issubclass(int, kinds)
    kind = _type(trace, value)
    return kind if kind is NotImplemented else issubclass(kind, kinds)


def _range(trace: Trace, *bounds: Any) -> Any:
    start, stop, step = (0, bounds[0], 1) if len(bounds) == 1 else (*bounds, 1)[:3]
    if len(bounds) > 3 or not all(map(is_number, bounds)) or type(step) is Number or not step:
        return NotImplemented
    start, stop = (number(numbers.word_of(trace, bound)) for bound in (start, stop))

    def run(body: Body) -> None:
        def loop(done: Join) -> None:
            rounds, value = Rounds(trace), start
            while True:
                trace.leave_if(truth(trace, value >= stop if step > 0 else value <= stop), done)
                rounds.another()
                body(value)
                value += int(step)

        meeting(trace, loop)

    return Generator(trace, run, once=False)


def _map(trace: Trace, function: Any, first: Any, /, *rest: Any) -> Any:
    rows = trace.call(zip, first, *rest) if rest else first

    def run(body: Body) -> None:
        each(trace, rows, lambda row: body(trace.call(function, *(row if rest else [row]))))

    return Generator(trace, run)


def _filter(trace: Trace, function: Any, items: Any, /) -> Any:
    def visit(body: Body, item: Any) -> None:
        is_kept = truth(trace, item if function is None else trace.call(function, item))
        branch(trace, is_kept, partial(body, item))

    return Generator(trace, lambda body: each(trace, items, partial(visit, body)))


def _next(trace: Trace, items: Any, default: Any = _NOTHING, /) -> Any:
    def first(done: Join) -> Any:
        each(trace, items, lambda item: trace.leave_if(TRUE, done, item))
        if default is _NOTHING:
            raise StopIteration
        return default

    is_iterator = (
        type(items) is Generator and items.once if is_dependent(items) else iter(items) is items
    )
    return meeting(trace, first) if is_iterator else NotImplemented


def _list(trace: Trace, items: Any, /) -> Any:
    return listed(trace, entries(trace, items))


def _set(trace: Trace, items: Any, /) -> Any:
    made = trace.journal.born(set())
    for condition, item in entries(trace, items, in_any_order=True):
        add_member(trace, made, item, condition)
    return made


def _dict(trace: Trace, items: Any = (), /, **named: Any) -> Any:
    made = trace.journal.born({})
    pairs = _view(lambda *pair: pair, trace, items) if isinstance(items, dict) else items
    each(trace, pairs, lambda pair: store(trace, made, *trace.call(tuple, pair)))
    for key, value in named.items():
        store(trace, made, key, value)
    return made


def _view(pick: Callable[[Any, Any], Any], trace: Trace, mapping: Any, /) -> Any:
    keys = map(entry, mapping)
    return listed(
        trace, ((c, pick(k, v)) for (c, k), v in zip(keys, mapping.values(), strict=True))
    )


def _irregular_view(pick: Callable[[Any, Any], Any], trace: Trace, mapping: Any, /) -> Any:
    return _view(pick, trace, mapping) if is_irregular(trace, mapping) else NotImplemented


def _setdefault(trace: Trace, mapping: Any, key: Any, default: Any = None, /) -> Any:
    def missing() -> Any:
        store(trace, mapping, key, default)
        return default

    return looked_up(trace, mapping, key, missing)


def _append(trace: Trace, items: list[Any], item: Any, /) -> None:
    trace.journal.touch(items)
    items.append(item)


def _extend(trace: Trace, items: list[Any], more: Any, /) -> None:
    added = _list(trace, more)
    trace.journal.touch(items)
    items += added
    if id(added) in trace.irregular:
        trace.irregular[id(items)] = items


def _concatenated(trace: Trace, a: Any, b: Any, /) -> Any:
    if type(a) is type(b) is list:
        return listed(trace, map(entry, a + b))
    return a + b if type(a) is type(b) is tuple else NotImplemented


def _count(trace: Trace, items: Any, value: Any, /) -> Any:
    hits = (trace.net.both(c, equal(trace, x, value)) for c, x in entries(trace, items))
    return number(count_of(trace, hits))


def _index(trace: Trace, items: Any, value: Any, /, *bounds: Any) -> Any:
    def search(done: Join) -> None:
        for place, item in enumerate(items):
            trace.leave_if(equal(trace, item, value), done, place)
        raise ValueError("it is not in the list")

    return NotImplemented if bounds or is_irregular(trace, items) else meeting(trace, search)


def _contains(trace: Trace, container: Any, item: Any, /) -> Any:
    return boolean(trace, contains(trace, container, item))


def _get(trace: Trace, mapping: Any, key: Any, default: Any = None, /) -> Any:
    return looked_up(trace, mapping, key, lambda: default)


_COMPARISONS = (operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge)
_ON_A_NUMBER: dict[Any, Callable[[Any], Any]] = {
    **{op: op for op in (abs, operator.neg, operator.pos, operator.invert)},
    **dict.fromkeys((operator.index, round, math.floor, math.ceil), lambda x: number(x.word)),
    int.bit_count: lambda x: x.bit_count(),
    int.bit_length: lambda x: x.bit_length(),
}

BUILTINS: dict[Any, Callable[..., Any]] = {
    **{op: partial(comparing.compared, op) for op in _COMPARISONS},
    **{function: partial(_on_number, method) for function, method in _ON_A_NUMBER.items()},
    **dict.fromkeys((list.count, tuple.count), _count),
    **dict.fromkeys((list.index, tuple.index), _index),
    **dict.fromkeys((list, list.copy), _list),
    **dict.fromkeys((set, set.copy), _set),
    **dict.fromkeys((dict, dict.copy), _dict),
    all: partial(_any, wanted=False),
    any: _any,
    bool: lambda trace, value: boolean(trace, truth(trace, value)),
    divmod: _divmod,
    filter: _filter,
    int: _int,
    isinstance: _isinstance,
    len: _len,
    map: _map,
    max: partial(ordering.extreme, operator.gt),
    min: partial(ordering.extreme, operator.lt),
    next: _next,
    print: lambda *_, **__: None,
    range: _range,
    sorted: ordering.in_order,
    sum: partial(_folded, operator.add, 0),
    type: _type,
    dict.get: _get,
    dict.items: partial(_irregular_view, lambda *pair: pair),
    dict.keys: partial(_irregular_view, lambda key, _: key),
    dict.setdefault: _setdefault,
    dict.values: partial(_irregular_view, lambda _, value: value),
    list.append: _append,
    list.extend: _extend,
    list.sort: ordering.sort,
    set.add: add_member,
    functools.reduce: _reduce,
    math.prod: partial(_folded, operator.mul, 1),
    operator.add: _concatenated,
    operator.contains: _contains,
    operator.not_: lambda trace, value: boolean(trace, truth(trace, value) ^ 1),
}
