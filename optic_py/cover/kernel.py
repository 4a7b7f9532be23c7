"""Row-weighting local search (Gao, Yao, Weise and Li), as loops that numba can compile.

The functions also run as they are, with the same results. A column's score is the weight that it
would newly hit if it is outside the cover, and minus the weight that only it hits if inside.
"""

from __future__ import annotations

from typing import Any, NamedTuple

# Places in `State.counters`.
SIZE, UNHIT, STEP, WORK, RANDOM, BEST_SIZE, LAST_ADDED = range(7)


class State(NamedTuple):
    row_starts: Any
    row_entries: Any
    column_starts: Any
    column_entries: Any
    weight: Any  # of each row
    hits: Any  # how many chosen columns hit each row
    hitter: Any  # the xor of those columns: the column itself, when there is just one
    unhit: Any  # the rows with no hit
    unhit_place: Any  # where each such row stands in `unhit`
    score: Any
    stamp: Any  # the step at which each column last moved
    allowed: Any  # whether a row of a removed column has changed since
    chosen: Any
    best: Any  # the smallest cover found
    counters: Any


def add(s: State, column: int) -> None:
    counters, score, entries = s.counters, s.score, s.row_entries
    gain = score[column]
    work = s.column_starts[column + 1] - s.column_starts[column]
    for row in s.column_entries[s.column_starts[column] : s.column_starts[column + 1]]:
        if s.hits[row] == 0:
            counters[UNHIT] -= 1
            moved = s.unhit[counters[UNHIT]]
            s.unhit[s.unhit_place[row]] = moved
            s.unhit_place[moved] = s.unhit_place[row]
            weight = s.weight[row]
            for other in entries[s.row_starts[row] : s.row_starts[row + 1]]:
                score[other] -= weight
            work += s.row_starts[row + 1] - s.row_starts[row]
        elif s.hits[row] == 1:
            score[s.hitter[row]] += s.weight[row]
        s.hits[row] += 1
        s.hitter[row] ^= column
    score[column] = -gain
    s.stamp[column] = counters[STEP]
    s.chosen[counters[SIZE]] = column
    counters[SIZE] += 1
    counters[WORK] += work


def remove(s: State, place: int) -> None:
    counters, score, entries, allowed = s.counters, s.score, s.row_entries, s.allowed
    column = s.chosen[place]
    counters[SIZE] -= 1
    s.chosen[place] = s.chosen[counters[SIZE]]
    score[column] = 0
    work = s.column_starts[column + 1] - s.column_starts[column]
    for row in s.column_entries[s.column_starts[column] : s.column_starts[column + 1]]:
        s.hits[row] -= 1
        s.hitter[row] ^= column
        if s.hits[row] == 0:
            s.unhit[counters[UNHIT]] = row
            s.unhit_place[row] = counters[UNHIT]
            counters[UNHIT] += 1
            weight = s.weight[row]
            for other in entries[s.row_starts[row] : s.row_starts[row + 1]]:
                score[other] += weight
                allowed[other] = True
            work += s.row_starts[row + 1] - s.row_starts[row]
        elif s.hits[row] == 1:
            score[s.hitter[row]] -= s.weight[row]
    allowed[column] = False
    s.stamp[column] = counters[STEP]
    counters[WORK] += work


def cheapest_to_remove(s: State, spared: int) -> int:
    """The place of the chosen column with the best score, and on a tie the oldest."""
    score, stamp, chosen = s.score, s.stamp, s.chosen
    best, best_score, best_stamp = 0, -(2**62), 0
    for place in range(s.counters[SIZE]):
        column = chosen[place]
        value = score[column]
        if value >= best_score and column != spared:  # noqa: SIM102 (the rare test comes last)
            if value > best_score or stamp[column] < best_stamp:
                best, best_score, best_stamp = place, value, stamp[column]
    s.counters[WORK] += s.counters[SIZE]
    return best


def best_to_add(s: State) -> int:
    """The best allowed column of a random unhit row, and on a tie the oldest."""
    score, stamp = s.score, s.stamp
    s.counters[RANDOM] = s.counters[RANDOM] * 48271 % 2147483647
    row = s.unhit[s.counters[RANDOM] % s.counters[UNHIT]]
    columns = s.row_entries[s.row_starts[row] : s.row_starts[row + 1]]
    best, best_score = columns[0], -1
    for column in columns:
        value = score[column]
        if value >= best_score and s.allowed[column]:  # noqa: SIM102
            if value > best_score or stamp[column] < stamp[best]:
                best, best_score = column, value
    s.counters[WORK] += len(columns)
    return int(best)


def weigh_unhit(s: State) -> None:
    score, entries = s.score, s.row_entries
    for row in s.unhit[: s.counters[UNHIT]]:
        s.weight[row] += 1
        for column in entries[s.row_starts[row] : s.row_starts[row + 1]]:
            score[column] += 1
        s.counters[WORK] += s.row_starts[row + 1] - s.row_starts[row]


def search(s: State, goal: int, until: int) -> None:
    """Swap columns until a cover of at most `goal` is found, or the work done reaches `until`."""
    counters = s.counters
    while counters[BEST_SIZE] > goal and counters[WORK] < until:
        counters[STEP] += 1
        counters[WORK] += 100
        if counters[UNHIT] == 0 and counters[SIZE] < counters[BEST_SIZE]:
            counters[BEST_SIZE] = counters[SIZE]
            for place in range(counters[SIZE]):
                s.best[place] = s.chosen[place]
        elif counters[UNHIT] == 0 or counters[SIZE] >= counters[BEST_SIZE]:
            remove(s, cheapest_to_remove(s, -1))
        else:
            if counters[SIZE] == counters[BEST_SIZE] - 1 and counters[SIZE] > 0:
                remove(s, cheapest_to_remove(s, counters[LAST_ADDED]))
            counters[LAST_ADDED] = best_to_add(s)
            add(s, counters[LAST_ADDED])
            weigh_unhit(s)


HELPERS = (add, remove, cheapest_to_remove, best_to_add, weigh_unhit)
