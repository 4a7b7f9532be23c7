"""XML as a small tree with line numbers. Entity declarations are refused."""

from __future__ import annotations

from dataclasses import dataclass, field
from xml.parsers import expat

from optic_py import limits
from optic_py.formats.readers.source import Source


@dataclass
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list[Element] = field(default_factory=list)
    chunks: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.chunks)


def parse(source: Source) -> Element:
    parser = expat.ParserCreate("utf-8")  # The text is decoded already, whatever it declares.
    text = source.text.lstrip()
    skipped = source.text.count("\n", 0, len(source.text) - len(text))
    path = [Element("", {}, 0)]

    def line() -> int:
        return parser.CurrentLineNumber + skipped

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(path) > limits.NESTING:
            raise source.error(line(), f"elements are nested over {limits.NESTING:,} deep")
        path[-1].children.append(Element(tag, attributes, line()))
        path.append(path[-1].children[-1])

    def refuse_entity(*_: object) -> None:
        raise source.error(line(), "entity declarations are not supported")

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: path.pop()
    parser.CharacterDataHandler = lambda data: path[-1].chunks.append(data)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(text.encode("utf-8", "replace"), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise source.error(error.lineno + skipped, f"not well-formed XML: {cause}") from None
    return path[0].children[0]
