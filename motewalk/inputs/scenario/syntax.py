"""TOML as people type it. A line is mended only if TOML refuses it and it can mean only one thing."""

import json
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from motewalk.base.names import shown
from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.limits import MAX_NESTING

_MOST_REPAIRS = 200
_LOOKALIKES = str.maketrans("“”„‘’\u00a0\u202f−", '"""\'\'  -', "\u200b\ufeff")
_KEY = re.compile(r"""\s*+(?:\[\[?(?P<table>[\w\s."'-]++)\]\]?\s*(?:#|$)|(?P<key>[\w\s."'-]++)=)""")
_ASSIGNMENT = re.compile(r"(\s*[\w.-]+\s*=\s*)(.*?)(\s+#.*|\s*)")


def is_toml(text: str) -> bool:
    """Tell a scenario from a table of positions by its first line that is not a comment."""
    first = re.search(r"^[^\S\n]*([^#\s].*)", text[:100_000], re.MULTILINE)
    if first is None:
        return False
    return re.match(r"\[\[?\s*[A-Za-z]+\s*\]|(?!sep=)[\w.]+\s*=", first[1]) is not None


def parse_toml(source: Source) -> tuple[dict[str, Any], dict[str, int]]:
    """The tables of a file, and the line of each key in it."""
    text = source.text()
    source.check_nesting(text)
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if re.match(rf"\s*\[*(?:(?:[\w -]++|\"[^\"]*+\"|'[^']*+')++\.){{{MAX_NESTING}}}", line):
            raise source.too_deep(number)
    repairs = 0
    while True:
        try:
            return tomllib.loads("\n".join(lines)), _key_lines(lines)
        except (ValueError, RecursionError) as error:
            cause, _, place = str(error).partition(" (at ")
            number = int(found[1]) if (found := re.match(r"line (\d+)", place)) else len(lines)
            line = lines[number - 1]
            lines[number - 1] = _mended(line)
            repairs += 1
            if lines[number - 1] == line or repairs > _MOST_REPAIRS:
                raise source.error(f"{_explained(cause, line)}: {shown(line.strip())}", number) from None


def parse_value(text: str) -> object:
    """The value of an override: TOML if it is that, and otherwise text."""
    for line in (f"value = {text}", _mended(f"value = {text}")):
        try:
            table = tomllib.loads(line)
        except (ValueError, RecursionError):
            continue
        if len(table) == 1:
            return table["value"]
    if re.fullmatch(r"\[[^\[\]{}\"']*\]", text):  # the shell has eaten the quotes of ["A", "B"]
        return [item.strip() for item in text[1:-1].split(",")]
    return text


def plain_value(value: Any) -> Any:
    """NumPy's and pandas' numbers and arrays as Python's own."""
    return value.tolist() if hasattr(value, "tolist") else value


def write_value(value: object) -> str:
    """A Python value as an override. JSON spells all but tables as TOML does."""
    value = plain_value(value)
    if isinstance(value, Mapping):
        pairs = (f"{write_value(str(key))} = {write_value(item)}" for key, item in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list | tuple | range):
        return f"[{', '.join(map(write_value, value))}]"
    return json.dumps(value, default=str, ensure_ascii=False)


def folded_key(key: object) -> str:
    return str(key).strip().lower().replace("-", "_")


def _key_lines(lines: list[str]) -> dict[str, int]:
    """By dotted name, such as `radio.loss` or `fault.2.kind`. tomllib keeps no lines."""
    found: dict[str, int] = {}
    section: list[str] = []
    faults = 0
    for number, line in enumerate(lines, 1):
        if match := _KEY.match(line):
            names = [folded_key(part.strip(" \t\"'")) for part in (match["table"] or match["key"]).split(".")]
            if match["table"] and names == ["fault"]:
                faults += 1
                names.append(str(faults))
            if match["table"]:
                section = names
            else:
                names = section + names
            for depth in range(len(names)):
                found.setdefault(".".join(names[: depth + 1]), number)
    return found


def _mended(line: str) -> str:
    line = line.translate(_LOOKALIKES)
    if len(line) > 2_000 or not (match := _ASSIGNMENT.fullmatch(line)):
        return line
    value = match[2]
    if value.lower() in ("true", "false"):
        value = value.lower()
    elif re.fullmatch(r"0,\d+|\d+,(\d\d?|\d{4,})", value):  # "1,500" could be a thousand times more
        value = value.replace(",", ".")
    elif re.fullmatch(r"\.\d+", value):
        value = f"0{value}"
    elif re.fullmatch(r"\d+(\.\d+)?\s*[kmg]?i?b", value, re.IGNORECASE):
        value = f'"{value}"'
    elif re.fullmatch(r'"[^"\']*\\[^"\']*"', value):  # a Windows path
        value = f"'{value[1:-1]}'"
    return match[1] + value + match[3]


def _explained(cause: str, line: str) -> str:
    value = line.partition("=")[2].strip()
    if cause.startswith(("Cannot overwrite", "Cannot declare")):
        return "this is given twice"
    if re.match(r"\d+,\d", value):
        return "write a number with a decimal point and no thousands separator"
    if re.match(r"[\d.]+\s*[^\W\d_]|[\d.]+\s*%", value):
        return "write the number without its unit"
    if "=" not in line and re.match(r"\s*[\w.-]+\s*:", line):
        return "write key = value"
    if cause == "Invalid value" and value[:1].isalpha():
        return "text needs quotes"
    return f"not valid TOML ({cause})"
