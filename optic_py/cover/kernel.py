"""Local search with weights on the rows, as loops that numba can compile.

A step takes an unhit row, and makes the best swap that hits it. The two columns are scored as a
pair, as in the winning heuristic for hitting set of PACE 2025. The functions also run as they are,
with the same results. A column's score is the weight that it would newly hit if it is outside the
cover, and minus the weight that only it hits if inside.
"""

from __future__ import annotations

from typing import Any, NamedTuple

# Places in `State.counters`.
SIZE, UNHIT, STEP, WORK, RANDOM, BEST_SIZE, BRISK, RESTED = range(8)

CANDIDATES = 16
"""The columns of a row, those with the best scores, that are tried in a swap."""
LONGEST_REST = 3
"""Steps for which a moved column stays. A brisk search would cycle if that were always one."""
# Chosen columns drawn as the one to drop, beside those that share a row with the new one.
_DRAWN = 64
_MODULUS = 2**31 - 1
_WORST = -(2**62)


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
    stamp: Any  # the step at which each column last moved; it may again if that is before RESTED
    chosen: Any
    chosen_place: Any
    best: Any  # the smallest cover found
    candidates: Any  # room for `best_of_row`
    shared: Any  # room for `partner`, as is `relief`, which is all zeros between calls
    relief: Any
    counters: Any


def draw(s: State, count: int) -> int:
    s.counters[RANDOM] = s.counters[RANDOM] * 48271 % _MODULUS
    return int(s.counters[RANDOM] * count >> 31)


def add_to_scores(s: State, row: int, amount: int) -> None:
    score = s.score
    for column in s.row_entries[s.row_starts[row] : s.row_starts[row + 1]]:
        score[column] += amount
    s.counters[WORK] += s.row_starts[row + 1] - s.row_starts[row]


def add(s: State, column: int) -> None:
    counters, hits, hitter, gain = s.counters, s.hits, s.hitter, s.score[column]
    rows = s.column_entries[s.column_starts[column] : s.column_starts[column + 1]]
    for row in rows:
        if hits[row] == 0:
            counters[UNHIT] -= 1
            moved = s.unhit[counters[UNHIT]]
            s.unhit[s.unhit_place[row]] = moved
            s.unhit_place[moved] = s.unhit_place[row]
            add_to_scores(s, row, -s.weight[row])
        elif hits[row] == 1:
            s.score[hitter[row]] += s.weight[row]
        hits[row] += 1
        hitter[row] ^= column
    s.score[column], s.stamp[column] = -gain, counters[STEP]
    s.chosen[counters[SIZE]], s.chosen_place[column] = column, counters[SIZE]
    counters[SIZE] += 1
    counters[WORK] += 3 * len(rows)


def remove(s: State, column: int) -> None:
    counters, hits, hitter = s.counters, s.hits, s.hitter
    counters[SIZE] -= 1
    moved = s.chosen[counters[SIZE]]
    s.chosen[s.chosen_place[column]] = moved
    s.chosen_place[moved] = s.chosen_place[column]
    s.score[column], s.stamp[column] = 0, counters[STEP]
    rows = s.column_entries[s.column_starts[column] : s.column_starts[column + 1]]
    for row in rows:
        hits[row] -= 1
        hitter[row] ^= column
        if hits[row] == 0:
            s.unhit[counters[UNHIT]], s.unhit_place[row] = row, counters[UNHIT]
            counters[UNHIT] += 1
            add_to_scores(s, row, s.weight[row])
        elif hits[row] == 1:
            s.score[hitter[row]] -= s.weight[row]
    counters[WORK] += 3 * len(rows)


def cheapest(s: State, most: int) -> int:
    """Of all chosen columns, or `most` drawn ones: the best score, and on a tie the oldest."""
    score, stamp, size, rested = s.score, s.stamp, s.counters[SIZE], s.counters[RESTED]
    best, best_score, spin = s.chosen[0], _WORST, draw(s, _MODULUS)
    for turn in range(min(size, most)):
        spin = spin * 1103515245 + 12345 & _MODULUS  # Quicker than `draw`, and good enough.
        column = s.chosen[turn if size <= most else spin * size >> 31]
        if score[column] >= best_score and stamp[column] < rested:  # noqa: SIM102 (rare test last)
            if score[column] > best_score or stamp[column] < stamp[best]:
                best, best_score = column, score[column]
    s.counters[WORK] += 3 * min(size, most)
    return int(best)


def best_of_row(s: State, row: int) -> int:
    """Fill `candidates` by falling score, the oldest first on a tie, and return their number."""
    score, stamp, top, rested = s.score, s.stamp, s.candidates, s.counters[RESTED]
    columns = s.row_entries[s.row_starts[row] : s.row_starts[row + 1]]
    count, least, top[0] = 0, 0, columns[0]
    for column in columns:
        if score[column] >= least and stamp[column] < rested:
            place, rank = count, (score[column], -stamp[column])
            while place and (score[top[place - 1]], -stamp[top[place - 1]]) < rank:
                top[place] = top[place - 1]
                place -= 1
            top[place] = column
            count = min(count + 1, CANDIDATES)
            if count == CANDIDATES:
                least = score[top[count - 1]]
    s.counters[WORK] += len(columns)
    return max(count, 1)


def partner(s: State, column: int, fallback: int) -> tuple[int, int]:
    """The chosen column that is cheapest to drop once `column` is in, and its score then."""
    hits, hitter, shared, relief, stamp = s.hits, s.hitter, s.shared, s.relief, s.stamp
    rows = s.column_entries[s.column_starts[column] : s.column_starts[column + 1]]
    count, rested = 0, s.counters[RESTED]
    for row in rows:
        shared[count] = row  # Without a branch, which could not be predicted.
        count += int(hits[row] == 1)
    for row in shared[:count]:
        relief[hitter[row]] += s.weight[row]
    best, best_score = fallback, s.score[fallback]
    for row in shared[:count]:
        other = hitter[row]
        score, relief[other] = s.score[other] + relief[other], 0
        if score >= best_score and stamp[other] < rested:  # noqa: SIM102
            if score > best_score or stamp[other] < stamp[best]:
                best, best_score = int(other), score
    s.counters[WORK] += len(rows) + 4 * count + 20
    return best, best_score


def swap(s: State, row: int) -> int:
    """Make the best swap that hits a row, and return the weight that it gained."""
    fallback = cheapest(s, _DRAWN)
    count = best_of_row(s, row)
    new, old, gain = int(s.candidates[0]), fallback, _WORST
    for column in s.candidates[:count]:
        if s.score[column] < gain:
            break
        other, score = partner(s, int(column), fallback)
        score += s.score[column]
        if score > gain or (score == gain and s.stamp[column] < s.stamp[new]):
            new, old, gain = int(column), other, score
    add(s, new)
    remove(s, old)
    return gain


def weigh(s: State, gain: int) -> None:
    """A brisk search adds weight to all unhit rows; another to one, and only if it is stuck."""
    rows = s.unhit[: s.counters[UNHIT]]
    if not s.counters[BRISK]:
        place = draw(s, len(rows))
        rows = rows[place : place + int(gain <= 0)]
    for row in rows:
        s.weight[row] += 1
        add_to_scores(s, row, 1)


def search(s: State, goal: int, until: int) -> None:
    """Swap columns until a cover of at most `goal` is found, or the work done reaches `until`."""
    counters = s.counters
    while counters[BEST_SIZE] > goal and counters[WORK] < until:
        counters[STEP] += 1
        counters[WORK] += 200
        counters[RESTED] = counters[STEP] - 1 - draw(s, LONGEST_REST) * counters[BRISK]
        if counters[UNHIT] == 0 and counters[SIZE] < counters[BEST_SIZE]:
            counters[BEST_SIZE] = counters[SIZE]
            for place in range(counters[SIZE]):
                s.best[place] = s.chosen[place]
        elif counters[SIZE] >= counters[BEST_SIZE]:
            remove(s, cheapest(s, counters[SIZE]))
        elif counters[SIZE] < counters[BEST_SIZE] - 1 or counters[SIZE] == 0:
            best_of_row(s, s.unhit[draw(s, counters[UNHIT])])
            add(s, int(s.candidates[0]))
        else:
            weigh(s, swap(s, s.unhit[draw(s, counters[UNHIT])]))


HELPERS = (draw, add_to_scores, add, remove, cheapest, best_of_row, partner, swap, weigh)
