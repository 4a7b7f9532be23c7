"""What people put round a file's content: a title above it, or a Markdown fence.

It is blanked rather than removed, so that errors keep the file's own line numbers.
"""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

from optic_py.formats.readers.source import Source

# The line with which each format's content begins. No title and no row of a table looks so.
_OPENINGS = {
    "dimacs": r"[pP]\s+(?i:w?cnf)\s+\d+\s+\d",
    "pla": r"\.[io]\s+\d+\s*(#|$)|\.(model|name|type)\s+\S+$",
    "c2d": r"nnf\s+\d",
    "sdd": r"sdd\s+\d",
    "vtree": r"vtree\s+\d",
    "d4": r"[oatf]\s+1\s+0$",
    "aiger": r"a[ai]g(\s+\d+){2}",
    "opb": r"\*\s*#variable=|(m(in|ax)\s*:\s*)?[+-]?\d+\s+~?(x\d+(\s+[-+~x\d<>=;]|;|$)|\w.*=.*;$)",
    "xcsp3": r"<\?xml\s|<!--|<instance[\s>]",
    "json": r'\{\s*("|$)',
    "formula": r"//|var\s+[^\s,;]+\s*(//.*)?$",
}
# Other languages begin as these two do, so the file must also hold this.
_PROOFS = {"json": r'"format"\s*:', "formula": r"(?m)^[^\S\n]*encode[^\S\n]*="}
_OWN_COMMENTS = {"pla": "#", "opb": "*", **dict.fromkeys(["c2d", "d4", "sdd", "vtree"], "c")}
_OWN_COMMENTS["dimacs"] = "cC"
_MOST_TITLES = 5
_TITLE = re.compile(r"(?![.<{]|\w?[-\d\s]+$).*[^\W\d]|[-=_]{3,}$")
_FENCE = re.compile(r"^[^\S\n]*`{3,}[^`\n]*$", re.MULTILINE)


class Opening(NamedTuple):
    format: str
    line: int
    above: list[tuple[int, str]]
    """The titles and comments before it."""

    @property
    def is_certain(self) -> bool:
        """Whether it outweighs a name that ends in .csv."""
        return self.format != "formula" and all(line[0] in "#c" for _, line in self.above)


def opening(source: Source) -> Opening | None:
    """The first line that settles the format, if only comments and a few titles precede it."""
    above: list[tuple[int, str]] = []
    titles = 0
    for number, line in source.lines():
        if format := next((f for f, start in _OPENINGS.items() if re.match(start, line)), None):
            # In these two, a line with "=" or ";" is a statement, and never a title.
            loses_statement = format in ("formula", "opb") and any(
                re.search("[=;]", text.strip("=")) and text[0] not in "#*" for _, text in above
            )
            if loses_statement or not re.search(_PROOFS.get(format, ""), source.text):
                return None
            return Opening(format, number, above)
        titles += line[0] not in "#*cC"
        if line[0] not in "#*cC" and (titles > _MOST_TITLES or not _TITLE.match(line)):
            return None
        above.append((number, line))
    return None


def unwrapped(source: Source, format: str) -> Source:
    """For a file whose format is known beforehand."""
    return without_titles(without_fence(source), format)


def without_titles(source: Source, format: str) -> Source:
    found = opening(source)
    if found is None or found.format != format:
        return source
    titles = [(n, line) for n, line in found.above if line[0] not in _OWN_COMMENTS.get(format, "")]
    if not titles:
        return source
    lines = source.text.split("\n", found.line - 1)
    for number, _ in titles:
        lines[number - 1] = ""
    notes = (f"line {n} is taken as a title, and skipped" for n, line in titles if line[0] != "#")
    return replace(source, text="\n".join(lines), notes=(*source.notes, *notes))


def without_fence(source: Source, is_python: bool = False) -> Source:
    """Only what stands between two lines of ```, unless the content begins before them."""
    if "```" not in source.text or not (fences := list(_FENCE.finditer(source.text))):
        return source
    before = replace(source, text=source.text[: fences[0].start()])
    found = opening(source)
    first = before.text.count("\n") + 1
    if (is_python and before.text.strip()) or (found and found.line < first):
        return source
    if len(fences) > 2:
        raise source.error(first, "it has several Markdown fences; keep the content of one")
    if len(fences) == 1:
        raise source.error(first, "this Markdown fence is never closed; is the file cut short?")
    inside = source.text[fences[0].end() : fences[1].start()]
    note = f"only the Markdown fence that opens on line {first} is read"
    return replace(source, text="\n" * (first - 1) + inside, notes=(*source.notes, note))
