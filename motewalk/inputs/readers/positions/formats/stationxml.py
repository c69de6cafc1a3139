"""The stations of an FDSN StationXML file. A station is listed once for each epoch of its life."""

from collections import defaultdict

from motewalk.base.names import some_of
from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.markup import Element
from motewalk.inputs.readers.positions.formats.features import Feature, table_of_features
from motewalk.inputs.readers.tables.table import Table


def table_of_stationxml(source: Source, root: Element) -> Table:
    epochs: dict[tuple[str, str], list[Element]] = defaultdict(list)
    for network in root.all("network"):
        for station in network.all("station"):
            epochs[_code(network), _code(station)].append(station)
    if not epochs:
        raise source.error("has no stations. Ask the data centre for level=station")
    if moved := some_of(code for (_, code), own in epochs.items() if len(set(map(_point, own))) > 1):
        source.warn(f"stations that have moved are placed by their latest epoch: {moved}")
    codes_differ = len({code for _, code in epochs}) == len(epochs)
    features = []
    for (network_code, code), own in epochs.items():
        latest = max(own, key=lambda station: station.attributes.get("startDate", ""))
        full_code = f"{network_code}.{code}"
        properties = {"id": code if codes_differ else full_code, "network.station": full_code}
        features.append(Feature(latest.line, _point(latest), properties))
    return table_of_features(source, features)


def _code(element: Element) -> str:
    return element.attributes.get("code", "").strip()


def _point(station: Element) -> tuple[str, ...]:
    return tuple(map(station.text_of, ("longitude", "latitude", "elevation")))
