"""YAML as lists, dicts and text, with bounded nesting and aliases.

The values are built from the parser's events, so no tag runs any code, and `007` and `no` stay text.
"""

import re
from dataclasses import dataclass
from typing import Any

from motewalk.base.names import shown
from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.limits import MAX_ALIAS_CHARACTERS, MAX_ELEMENTS, MAX_NESTING

_LINE = re.compile(r"---.*|%YAML.*|-( .*)?|[^,;\t:]+:( .*)?")


@dataclass(slots=True)
class _Node:
    value: Any
    line: int
    anchor: str | None = None
    characters: int = 1  # with every alias written out
    depth: int = 0


def is_yaml(source: Source, text: str) -> bool:
    """A table may have a few titles such as `Nodes: 3`, but not mostly."""
    lines = [line for line in map(str.strip, text[:20_000].split("\n")) if line and line[0] != "#"]
    fitting = sum(_LINE.fullmatch(line) is not None for line in lines)
    if {".yaml", ".yml"}.intersection(source.path.suffixes):
        return fitting > 0 or text.lstrip()[:1] in ("[", "{")
    nested = re.search(r"(?m)^ *- |^ +[^\s:]+:\s|: [\[{]", text[:20_000])
    return bool(nested) and fitting > 0.9 * len(lines) and text.lstrip()[:1] not in ("[", "{")


def parse_yaml(source: Source, text: str) -> Any:
    """Several documents come as a list."""
    import yaml

    try:
        documents = _documents(source, text)
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", "a control character")
        raise source.error(f"not valid YAML ({problem})", mark.line + 1 if mark else None) from None
    return documents[0] if len(documents) == 1 else documents


def _documents(source: Source, text: str) -> list[Any]:
    import yaml

    opened: list[tuple[_Node, list[_Node]]] = [(_Node([], 0), [])]  # each collection, and its members so far
    anchors: dict[str | None, _Node] = {}
    repeated = 0
    events = yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
    for count, event in enumerate(events):
        line = event.start_mark.line + 1 if event.start_mark else 0
        if count > MAX_ELEMENTS:
            raise source.error(f"has more elements than the limit of {MAX_ELEMENTS:,}")
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append(
                (_Node({} if isinstance(event, yaml.MappingStartEvent) else [], line, event.anchor), [])
            )
            if len(opened) > MAX_NESTING + 1:
                raise source.too_deep(line)
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            node = _closed(source, *opened.pop())
        elif isinstance(event, yaml.ScalarEvent):
            null = not event.style and event.value in ("", "~", "null")
            node = _Node(None if null else event.value, line, event.anchor, len(event.value) + 1)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise source.error(f"the alias {shown(event.anchor)} names nothing that ends before it", line)
            node = anchors[event.anchor]
            if (repeated := repeated + node.characters) > MAX_ALIAS_CHARACTERS:
                cause = f"its aliases repeat more than the limit of {MAX_ALIAS_CHARACTERS:,} characters"
                raise source.error(cause, line)
            if len(opened) + node.depth > MAX_NESTING + 1:
                raise source.too_deep(line)
        else:
            continue
        anchors[node.anchor] = node
        opened[-1][1].append(node)
    return [node.value for node in opened[0][1] if node.value is not None]


def _closed(source: Source, node: _Node, members: list[_Node]) -> _Node:
    node.characters += sum(member.characters for member in members)
    node.depth = 1 + max((member.depth for member in members), default=0)
    if isinstance(node.value, list):
        node.value = [member.value for member in members]
        return node
    for key, member in zip(members[::2], members[1::2], strict=True):
        if str(key.value) in node.value:
            raise source.error(f"the key {shown(key.value)} is given twice", key.line)
        node.value[str(key.value)] = member.value
    merged = node.value.pop("<<", [])
    for defaults in merged if isinstance(merged, list) else [merged]:
        if not isinstance(defaults, dict):
            raise source.error("<< merges something that is no mapping", node.line)
        node.value = defaults | node.value
    return node
