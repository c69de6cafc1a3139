"""XML with line numbers, bounded nesting and no entities."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.sax import ContentHandler, SAXParseException

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.limits import MAX_ELEMENTS, MAX_NESTING


@dataclass(slots=True)
class Element:
    tag: str  # in lower case and without its namespace prefix
    line: int
    attributes: dict[str, str]
    pieces: list[str] = field(default_factory=list)
    children: list["Element"] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def text_of(self, tag: str) -> str:
        """That of the first such child, if there is one."""
        return next((child.text for child in self.children if child.tag == tag), "")

    def below(self, tag: str) -> Iterator["Element"]:
        for child in self.children:
            if child.tag == tag:
                yield child
            yield from child.below(tag)


class _Builder(ContentHandler):
    """ElementTree would keep no line numbers, and would know the depth only when it is too late."""

    def __init__(self, source: Source, parser: Any) -> None:
        super().__init__()
        self.open = [Element("", 0, {})]
        self._source, self._parser, self._count = source, parser, 0

    def startElement(self, name: str, attrs: Any) -> None:
        line = self._parser.getLineNumber()
        self._count += 1
        if len(self.open) > MAX_NESTING:
            raise self._source.too_deep(line)
        if self._count > MAX_ELEMENTS:
            raise self._source.error(f"has more elements than the limit of {MAX_ELEMENTS:,}")
        element = Element(name.rpartition(":")[2].lower(), line, dict(attrs))
        self.open[-1].children.append(element)
        self.open.append(element)

    def endElement(self, name: str) -> None:
        self.open.pop()

    def characters(self, content: str) -> None:
        if self.open[-1].pieces or not content.isspace():
            self.open[-1].pieces.append(content)


def is_xml(text: str) -> bool:
    return re.match(r"\s*<[?!\w]", text) is not None


def parse_xml(source: Source, text: str) -> Element:
    parser = create_parser(forbid_external=False)  # a DOCTYPE may name its DTD; the parser never fetches it
    builder = _Builder(source, parser)
    parser.setContentHandler(builder)
    body = text.lstrip()
    if body.startswith("<?xml"):  # the text is decoded already, whatever the declaration says
        body = body.partition("?>")[2]
    try:
        parser.feed("\n" * text.count("\n", 0, len(text) - len(body)) + body)
        parser.close()
    except DefusedXmlException:
        raise source.error("declares an XML entity, and entities are not expanded") from None
    except SAXParseException as error:
        raise source.error(f"not valid XML ({error.getMessage()})", error.getLineNumber()) from None
    return builder.open[0].children[0]
