"""Dates in their usual spellings. An order of day and month that the data leaves open is asked for."""

import datetime
import re
from typing import get_args

import numpy as np
import pyarrow.compute as pc

from cpue_core.base.messages import CpueError, Remedy, listing
from cpue_core.reading.columns import Column, matches, recode, texts
from cpue_core.reading.table import blank_remedy
from cpue_core.settings.schema import DateOrder, DatePart

SEASONS = ("winter", "spring", "summer", "fall")
ORDER_WORDS = {"mdy": "month/day/year", "dmy": "day/month/year", "ymd": "year/month/day"}
_MONTHS = "january february march april may june july august september october november december"
_TIME_OF_DAY = r"(\d)(T|,? +|:)\d{1,2}:\d\d.*$"
_WEEKDAY = r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +"


def looks_like_dates(column: Column) -> bool:
    days = _days(Column(np.empty(0, dtype=np.int8), column.labels[:50])).levels
    return bool(days) and all(any(_read(day, order) for order in get_args(DateOrder)) for day in days)


def date_part(column: Column, name: str, part: DatePart, order: DateOrder | None) -> Column:
    days = _days(column)
    readings = {
        option: [_read(day, option, bool(order)) for day in days.levels]
        for option in ([order] if order else ORDER_WORDS)
    }
    possible = {
        option: [_part(date, part) for date in dates if date] for option, dates in readings.items() if all(dates)
    }
    if not possible:
        closest = max(readings.values(), key=lambda dates: sum(map(bool, dates)))
        value = days.levels[closest.index(None)]
        raise CpueError(
            f'{name} has "{value}", which is not a date like the others. Correct it, or list it as a missing code.',
            blank_remedy(name, value),
        )
    first = next(iter(possible.values()))
    differing = [
        position for parts in possible.values() for position, value in enumerate(parts) if value != first[position]
    ]
    if differing:
        orders = listing((ORDER_WORDS[option] for option in possible), last="or")
        settings = listing((f'"{option}"' for option in possible), last="or")
        raise CpueError(
            f'The dates in {name}, such as "{days.levels[differing[0]]}", could be {orders}. '
            f"Set date_order = {settings} under [data].",
            *(Remedy(f"They are {ORDER_WORDS[option]}", {("data", "date_order"): option}) for option in possible),
        )
    if part == "season":
        return Column.of_classes(recode(days.codes, np.array(first, dtype=int), len(SEASONS)), SEASONS)
    return Column.build(days.codes, texts(map(str, first)))


def settled(column: Column) -> Column:
    """One file's dates as year-month-day, if it settles their order: it must not settle another file's."""
    if column.numbers is not None or not looks_like_dates(column) or matches(column.labels, r"^\d{4}\D").all():
        return column
    days = _days(column)
    readings = {dates for order in ORDER_WORDS if all(dates := tuple(_read(day, order) for day in days.levels))}
    return Column.build(days.codes, texts(map(str, readings.pop()))) if len(readings) == 1 else column


def _days(column: Column) -> Column:
    labels = pc.replace_substring_regex(pc.replace_substring_regex(column.labels, _TIME_OF_DAY, r"\1"), _WEEKDAY, "")
    return Column.build(column.codes, labels)


def _part(date: datetime.date, part: DatePart) -> int:
    return {"year": date.year, "month": date.month, "season": (date.month - 1) // 3, "wave": (date.month + 1) // 2}[
        part
    ]


def _read(text: str, order: str, is_stated: bool = False) -> datetime.date | None:
    """The date, using `order` only where the spelling leaves it open."""
    if re.fullmatch(r"(19|20)\d{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.lower()))
    if len(parts) != 3:
        return None
    worded = [position for position, word in enumerate(parts) if word.isalpha()]
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif worded:
        order = "mdy" if worded[0] == 0 else "ymd" if is_stated and order == "ymd" else "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(month) >= 3:
        month = next((str(number) for number, word in enumerate(_MONTHS.split(), 1) if word.startswith(month)), "")
    try:
        century = {4: 0, 2: 2000 if 2000 + int(year) <= datetime.date.today().year + 1 else 1900}[len(year)]
        return datetime.date(century + int(year), int(month), int(day))
    except (KeyError, ValueError, OverflowError):
        return None
