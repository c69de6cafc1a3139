"""Numbers as people write them. Where a comma or point could mean two things, the rest of a file decides."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from motewalk.base.names import shown

GAPS = frozenset(
    ["", "-", "--", "–", "—", "?", ".", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "\\n"]
)

_SIGNS = str.maketrans("−–\u00a0\u202f\u2009’０１２３４５６７８９．－＋", "--   '0123456789.-+")
_NUMERAL = re.compile(r"([+-]?) ?([0-9][0-9.,' ]{0,400}|[.,][0-9]{1,400})([eE][+-]?[0-9]{1,3})?")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,' ])(?:[0-9]{2,3}\1)*[0-9]{3}")


class AmbiguousNumber(ValueError):
    pass


@dataclass(frozen=True, slots=True)
class Numerals:
    """The marks that a table's unambiguous numbers use for decimals, and between thousands."""

    decimal_marks: frozenset[str] = frozenset(".")
    group_marks: frozenset[str] = frozenset()

    @staticmethod
    def of(cells: Iterable[str], separator: str) -> "Numerals":
        decimal_marks: set[str] = set()
        group_marks: set[str] = set()
        for cell in cells:
            match = _NUMERAL.fullmatch(cell if cell.isascii() else cell.translate(_SIGNS))
            if match and not _EITHER.fullmatch(match[2]) and (parts := _parts(match[2])):
                decimal_marks.add(parts[1])
                group_marks.update(re.sub(r"\d", "", parts[0]))
        decimal_marks.discard("")
        if not decimal_marks and group_marks & {".", ","}:
            decimal_marks = {".", ","} - group_marks
        elif not decimal_marks and separator == ";":
            decimal_marks = {".", ","}  # such files are written for decimal commas, but not all use them
        return Numerals(frozenset(decimal_marks or "."), frozenset(group_marks))

    def plain(self, cell: str) -> str | None:
        """The number as Python reads it, or None if the cell is not a number."""
        match = _NUMERAL.fullmatch(cell if cell.isascii() else cell.translate(_SIGNS))
        if match is None:
            return None
        sign, digits, exponent = match.groups("")
        if _EITHER.fullmatch(digits) and digits[-4] not in self.decimal_marks:
            if digits[-4] not in self.group_marks:
                raise AmbiguousNumber(
                    f"{shown(cell)} could be {digits[:-4]}.{digits[-3:]} or {digits[:-4]}{digits[-3:]}. "
                    "Write numbers with one kind of decimal mark and no thousands separator"
                )
            return sign + digits[:-4] + digits[-3:] + exponent
        parts = _parts(digits)
        if parts is None:
            return None
        whole, _, fraction = parts
        return sign + (re.sub(r"\D", "", whole) or "0") + (f".{fraction}" if fraction else "") + exponent


EITHER_MARK = Numerals(frozenset(".,"))  # for what never has thousands: angles and ratios


def is_gap(cell: str) -> bool:
    return cell.lower() in GAPS


def looks_numeric(cell: str) -> bool:
    return _NUMERAL.fullmatch(cell.translate(_SIGNS)) is not None


def _parts(digits: str) -> tuple[str, str, str] | None:
    """The whole part, the decimal mark and the fraction. A mark that is there only once is decimal."""
    cut = max(digits.rfind("."), digits.rfind(","))
    if cut >= 0 and digits.count(digits[cut]) == 1:
        whole, mark, fraction = digits[:cut], digits[cut], digits[cut + 1 :]
    else:
        whole, mark, fraction = digits, "", ""
    sound = (not whole or whole.isdigit() or _GROUPED.fullmatch(whole)) and (
        not fraction or fraction.isdigit()
    )
    return (whole, mark, fraction) if sound else None
