"""How labels are read as times."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from motewalk.inputs.readers.ids import KnownIds
from motewalk.inputs.readers.readings import read_readings

START, EPOCH, HOUR = datetime(2024, 5, 1), datetime(1970, 1, 1), timedelta(hours=1)


def moments(count=72, step=HOUR, start=START):
    return [start + step * n for n in range(count)]


def seconds(times):
    return [(time - EPOCH).total_seconds() for time in times]


def serial(time):
    return (time - datetime(1899, 12, 30)) / timedelta(days=1)


def with_2400(time):
    return f"{time - HOUR:%Y-%m-%d} 24:00:00" if time.hour == 0 else str(time)


def table(heading, spelling, times):
    spell = spelling if callable(spelling) else lambda time: f"{time:{spelling}}"
    return f"{heading},temp\n" + "".join(f"{spell(time)},{n % 7}.5\n" for n, time in enumerate(times))


@pytest.fixture
def read(tmp_path):
    def read(*texts):
        for name, text in zip("AB", texts, strict=False):
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return read_readings(tmp_path, [], KnownIds("AB"))

    return read


SPELLINGS = [
    *(("timestamp", f"%Y%m%d{rest}") for rest in ("%H", "%H%M", "%H%M%S", "%H%M.0", "T%H%M%SZ", "_%H%M")),
    ("timestamp", "%y%m%d%H%M"),
    ("timestamp", "%y%m%d%H%M%S"),
    *(("time", f"{day} %H:%M") for day in ("%y.%m.%d", "%d.%m.%y", "%m/%d/%y", "%d-%b-%y", "%y/%m/%d")),
    ("time", "%m/%d/%y %I:%M:%S %p"),
    ("time", "%m/%d/%y %Hh%Mmin%Ss"),
    ("time", "%d.%m.%Y %H.%M"),
    ("time", "%Y-%m-%d_%H-%M-%S"),
    ("time", "%Y-%m-%d %H"),
    ("time", "%a %b %d %H:%M:%S %Y"),
    ("time", "%H:%M %d/%m/%Y"),
    ("time", lambda time: f"{time + 2 * HOUR:%Y-%m-%dT%H:%M:%S}.000+02:00"),
    ("time", lambda time: f"{time - 7 * HOUR} PDT"),
    ("time", lambda time: f"{time:%d.%m.%Y %H:%M}".removesuffix(" 00:00")),
    ("time", with_2400),
    ("time", lambda time: f"{serial(time):.4f}"),
    ("Date", lambda time: repr(serial(time))),
    *(("time", lambda time, unit=unit: round(seconds([time])[0]) * unit) for unit in (1, 10**3, 10**9)),
    ("date,time", "%d/%m/%y,%H:%M"),
    ("time,date", "%I:%M %p,%m/%d/%Y"),
    ("date,time", "%Y-%m-%d 00:00:00,%H:%M:%S"),
    ("date,time", "%Y%m%d,%H%M"),
    ("date,time", "%y%m%d,%H%M%S"),
    ("date,time", "%Y%m%d,%H:%M"),
    ("date,hour,min", "%Y-%m-%d,%H,%M"),
    ("date,time", lambda time: f"{int(serial(time))},{time.hour / 24:.8f}"),
    ("date,hour", "%Y-%m-%d,%H"),
    ("year,month,day,hour,min", "%Y,%m,%d,%H,%M"),
    ("year,month,day,time", "%Y,%m,%d,%H:%M"),
    ("YY,MM,DD,hh,mm", "%y,%m,%d,%H,%M"),
    ("Year,DOY,Time", "%Y,%j,%H%M"),
    ("No,time", lambda time: f"{seconds([time])[0] // 3600 - 476_000:.0f},{time:%Y%m%d%H%M}"),
    ("TIMESTAMP_START,TIMESTAMP_END", lambda time: f"{time:%Y%m%d%H%M},{time + HOUR:%Y%m%d%H%M}"),
    ("endDateTime,startDateTime", lambda time: f"{time + HOUR:%FT%TZ},{time:%FT%TZ}"),
    ("from,to", lambda time: f"{time},{time + HOUR}"),
]


@pytest.mark.parametrize(("heading", "spelling"), SPELLINGS)
def test_every_spelling_gives_the_same_times(read, heading, spelling):
    readings = read(table(heading, spelling, moments()))
    assert readings.value_headings == ["temp"]
    assert (readings.clock.flaw, readings.clock.note, readings.clock.is_dated) == ("", "", True)
    assert readings.clock.seconds.tolist() == seconds(moments())


@pytest.mark.parametrize(
    ("spelling", "times"),
    [
        ("%y.%m.%d", moments(366, 24 * HOUR, datetime(2024, 1, 1))),
        ("%y.%m.%d", moments(20, 24 * HOUR)),
        ("%d.%m.%Y", moments(5, 24 * HOUR)),
        ("%Y%m%d", moments(40, 24 * HOUR)),
        ("%d/%m/%Y", [datetime(2020 + n // 12, 1 + n % 12, 1) for n in range(30)]),
        ("%Y%m", [datetime(2020 + n // 12, 1 + n % 12, 1) for n in range(30)]),
        (lambda time: round(serial(time)), moments(5, 24 * HOUR)),
    ],
)
def test_days_and_months_are_steps_too(read, spelling, times):
    clock = read(table("date", spelling, times)).clock
    assert (clock.seconds.tolist(), clock.flaw) == (seconds(times), "")


def test_dates_that_are_even_either_way_need_their_order_in_the_heading(read):
    days = moments(5, 24 * HOUR)
    flaw = read(table("date", "%d/%m/%Y", days)).clock.flaw
    assert "A.csv, line 2: '01/05/2024' under 'date' could be month-day-year or day-month-year" in flaw
    clock = read(table("date (dd/mm/yy)", "%d/%m/%Y", days)).clock
    assert (clock.seconds.tolist(), clock.flaw) == (seconds(days), "")


@pytest.mark.parametrize(
    "other", [moments(72, start=START + 24 * HOUR), moments(24, start=START + 24 * HOUR)]
)
def test_a_file_of_one_day_takes_its_order_from_the_others(read, other):
    clock = read(*(table("time", "%d/%m/%y %H:%M", times) for times in (moments(24), other))).clock
    assert (clock.seconds.tolist(), clock.flaw) == (seconds(moments(24) + other), "")


def test_each_file_has_its_own_spelling_and_zone(read):
    readings = read(
        table('"Date Time, GMT+01:00"', "%m/%d/%y %I:%M %p", moments()),
        table("Date-Time (CEST)", "%d.%m.%y %H:%M", moments(start=START + HOUR)),
    )
    own = [readings.clock.seconds[node.ticks].tolist() for node in readings.nodes.values()]
    assert own == [seconds(moments())] * 2
    assert readings.times.headings == ["Date Time, GMT+01:00", "Date-Time (CEST)"]


@pytest.mark.parametrize(
    ("heading", "spelling"), [("time", "%H:%M"), ("doy,hhmm", "%j,%H%M"), ("time", "%b %d %H:%M")]
)
def test_a_clock_without_a_year_goes_on_past_midnight_and_new_year(read, heading, spelling):
    readings = read(table(heading, spelling, moments(start=datetime(2023, 12, 30))))
    assert set(np.diff(readings.clock.seconds)) == {3600}
    assert list(readings.nodes["A"].columns[0]) == [f"{n % 7}.5" for n in range(72)]


@pytest.mark.parametrize(("first", "step"), [(1701011200, 1), (1701011200, 600), (45_000, 1), (45_000, 0.1)])
def test_numbers_that_only_look_like_dates_stay_numbers(read, first, step):
    numbers = [round(first + step * n, 1) for n in range(200)]
    assert read(table("time", str, numbers)).clock.seconds.tolist() == numbers


@pytest.mark.parametrize(
    "label", ["2024-05-32 01:00", "2024-05-01 01:61", "2024:05:02 06:00", "clock lost", ""]
)
def test_a_label_that_is_no_time_is_named_with_its_line_and_keeps_its_place(read, label):
    readings = read(table("time", str, [*moments(30), label, *moments(30, start=START + 31 * HOUR)]))
    assert f"A.csv, line 32: {label!r} under 'time' cannot be read as a time" in readings.clock.flaw
    assert list(readings.times)[30] == (label,)


@pytest.mark.parametrize(
    ("heading", "unit_s"), [("day,hour", 3600), ("hour,minute", 60), ("minute,second", 1)]
)
def test_fields_may_only_count_the_time(read, heading, unit_s):
    base = 24 if "day" in heading else 60
    labels = [f"{400 + n // base},{n % base}" for n in range(130)]
    assert set(np.diff(read(table(heading, str, labels)).clock.seconds)) == {unit_s}


@pytest.mark.parametrize("measured", ["min,max", "mm,wind"])
def test_a_minimum_and_rain_are_no_minutes(read, measured):
    readings = read(table(f"date,hour,{measured}", "%Y-%m-%d,%H,3,8", moments()))
    assert readings.value_headings == [*measured.split(","), "temp"]


def test_stamps_that_a_spreadsheet_has_rounded_are_no_times(read):
    assert "a spreadsheet has rounded" in read(table("timestamp", str, ["2.02405E+11"] * 5)).clock.flaw


@pytest.mark.parametrize("heading", ["WS_TMx", "Time of max", "received"])
def test_the_time_of_a_maximum_is_measured(read, heading):
    def spelling(time):
        return f"{time - timedelta(minutes=time.hour * 7 % 60)},{time}"

    readings = read(table(f"{heading},TIMESTAMP", spelling, moments()))
    assert readings.value_headings == [heading, "temp"]
    assert readings.clock.seconds.tolist() == seconds(moments())
