"""What a column's heading means, in any letter case, with or without a unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

Vocabulary = Mapping[str, Sequence[str]]  # for each role its headings, the surest first

METRES = {
    "m": 1.0, "meter": 1.0, "meters": 1.0, "metre": 1.0, "metres": 1.0, "masl": 1.0,
    "km": 1000.0, "dm": 0.1, "cm": 0.01, "mm": 0.001,
    "ft": 0.3048, "feet": 0.3048, "in": 0.0254, "yd": 0.9144, "mi": 1609.344,
}  # fmt: skip
JOULES = {"j": 1.0, "joules": 1.0, "kj": 1000.0, "mwh": 3.6, "wh": 3600.0}
COULOMBS = {"mah": 3.6, "ah": 3600.0}
UNITS = frozenset([
    *METRES, "deg", "degree", "degrees", "dd", "dms", "°", "wgs84", "%", "pct", "percent",
    "b", "byte", "bytes", "kb", "kib", "mb", "mib", "gb", "gib", *JOULES, *COULOMBS,
])  # fmt: skip
ID_HEADINGS = (
    "id", "nodeid", "moteid", "sensorid", "stationid", "deviceid", "siteid", "node", "mote", "sensor",
    "station", "device", "name", "nodename", "stationname", "sensorname", "sitename",
    "networkaddress",
    "site", "code", "stationcode", "sta", "label", "mac", "eui64", "eui", "deveui", "address", "serial",
    "point", "pointid", "nom", "nombre", "nome", "knoten", "no", "nr", "number",
)  # fmt: skip
# Words that go with a heading and leave its meaning as it is: station_latitude, GPS Lat, src_node.
_FILLER = (
    "(?:station|site|node|mote|sensor|device|point|gps|utm|wgs84|decimal|position|pos|coordinates?|coords?"
    "|location|loc)*"
)
_WITH_UNIT = re.compile(r"(.*[\d.,])\s*([^\W\d_]+|%)")
_RADIO_WORD = re.compile(
    r"(tx|rx|radio|comm|transmission|transmit|max|mean|avg|path)?"
    r"(range|radius|reach|power|pwr|gain|loss|rssi?|snr|sinr|lqi|etx|pdr|prr|plr|ber|noise|sensitivity)"
    r"|radio|antenna|dbm|dbi|channels?|freq|frequency|[mg]hz|bitrate|datarate|delay|latency|interference"
    r"|attenuation|signal|neighbou?rs?|links|edges|reichweite|port[eé]e|alcance"
)


@lru_cache(maxsize=4096)
def split_heading(heading: str) -> tuple[str, str]:
    """The name as bare lower-case letters and digits, and the unit: "Pos. X (km)" is ("posx", "km")."""
    text = "".join(
        char for char in unicodedata.normalize("NFKD", heading[:200]) if not unicodedata.combining(char)
    ).casefold()
    unit = ""
    if bracket := re.search(r"[(\[]\s*(?:in )?([^)\]]*)[)\]]", text):
        text, unit = text[: bracket.start()], bracket[1].strip()
        if (joined := re.sub(r"[ ·*-]", "", unit)) in JOULES | COULOMBS:  # mA h
            unit = joined
    words = re.findall(r"[^\W_]+|[%°]", text)
    if words and not unit and (charge := re.fullmatch(r"(.*)mah", words[-1])):  # batteryMah, or mAh alone
        words[-1:] = [charge[1], "mah"] if re.fullmatch("|bat.*|capacity", charge[1]) else words[-1:]
    if len(words) > 1 and words[-1] in UNITS:
        named = words.pop()
        unit = unit or named
        if len(words) > 1 and words[-1] == "in":
            words.pop()
    return "".join(words), unit


def value_and_unit(cell: str, heading: str) -> tuple[str, str]:
    """The cell's own unit beats its heading's."""
    if not cell[-1:].isdigit() and (match := _WITH_UNIT.fullmatch(cell[:100])):
        return match[1], match[2].lower()
    return cell, split_heading(heading)[1]


def heading_words(heading: str) -> list[str]:
    """In lower case, with those in brackets: "txPower (dBm)" is tx, power, dbm."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", heading[:200])
    return re.findall(r"[^\W_]+", spaced.lower())


def bears_on_radio(heading: str) -> bool:
    return any(map(_RADIO_WORD.fullmatch, heading_words(heading)))


def find_columns(headings: Sequence[str], vocabulary: Vocabulary) -> dict[str, list[int]]:
    """For each role that is there, the columns under its surest heading."""
    columns: dict[str, list[int]] = {}
    for index, heading in enumerate(headings):
        columns.setdefault(split_heading(heading)[0], []).append(index)
    cores: dict[str, list[int]] = {}
    for name, indexes in columns.items():
        cores.setdefault(re.sub(f"^{_FILLER}|{_FILLER}$", "", name), []).extend(indexes)
    found = {}
    for role, names in vocabulary.items():
        matches = (known[name] for known in (columns, cores) for name in names if name in known)
        if indexes := next(matches, []):
            found[role] = indexes
    return found
