"""What every reader of positions answers."""

from dataclasses import dataclass

from motewalk.inputs.readers.tables.table import Table

Point = tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Station:
    """One node of a file. What the file leaves open is None, and the scenario fills it in."""

    name: str
    point: Point = ()
    storage_bytes: int | None = None
    overflow_bytes: int | None = None
    battery_j: float | None = None
    battery_coulombs: float | None = None  # a charge, which only the platform's volts make an energy

    def battery_at(self, volts: float) -> float | None:
        return self.battery_j if self.battery_coulombs is None else self.battery_coulombs * volts


@dataclass(frozen=True, slots=True)
class Survey:
    """Points are x, y, z in metres, or if `geographic` longitude, latitude and metres of height."""

    stations: tuple[Station, ...]
    geographic: bool = False
    range_m: float | None = None
    links: Table | None = None  # where the same file lists them
    other_id_columns: tuple[str, ...] = ()  # headings, the likeliest first
