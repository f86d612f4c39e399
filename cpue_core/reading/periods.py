"""Times that are longer than a day: fishing years, a year and month, and months by name."""

import datetime
import re

import numpy as np

from cpue_core.base.arrays import Floats
from cpue_core.reading.columns import Column

_MONTHS = "january february march april may june july august september october november december"
_YEAR = r"(?P<year>(18|19|20)\d\d)"
_YEAR_AND_MONTH = (
    rf"{_YEAR}[-/_ m](?P<month>\d\d?)",  # 2016-01, and SAS's 2016M01
    rf"{_YEAR}(?P<month>\d\d)",
    rf"(?P<month>\d\d?)[-/_ m]{_YEAR}",
    rf"{_YEAR}[-/_ ]*(?P<month>[a-z]+)\.?",
    rf"(?P<month>[a-z]+)[-/_ .,]*{_YEAR}",
    r"(?P<month>[a-z]+)(-| ?')?(?P<year>\d\d)",  # Jan-16, which is what Excel makes of 2016-01
)
_FISHING_YEAR = re.compile(
    r"(fy ?|season )?(?P<first>(18|19|20)?\d\d) ?([-/_–—]|to)? ?(?P<second>(18|19|20)?\d\d)( season)?"
)
_NAMED_YEAR = re.compile(r"fy ?(?P<year>(19|20)?\d\d)")
_MOST_MONTH_SPELLINGS = 60


def full_year(digits: str) -> int:
    """A two-digit year is never later than next year."""
    if len(digits) != 2:
        return int(digits)
    year = 2000 + int(digits)
    return year if year <= datetime.date.today().year + 1 else year - 100


def month_number(text: str) -> int | None:
    """Of a number from 1 to 12, or of three letters or more of a month's name."""
    if text.isdecimal():
        return int(text) if 1 <= int(text) <= 12 else None
    start = text.lower().removesuffix(".")
    named = [number for number, name in enumerate(_MONTHS.split(), 1) if len(start) >= 3 and name.startswith(start)]
    return named[0] if named else None


def month_in(text: str) -> int | None:
    """Of a month alone, or of a day and month with no year, such as 14-Oct."""
    found = re.fullmatch(r"\d\d?[- ]?([a-z]+)|([a-z]+)\.? \d\d?", text.lower())
    return month_number((found[1] or found[2]) if found else text)


def named_month_numbers(column: Column) -> Floats | None:
    """Each level's number, if the column holds the names of months."""
    if column.numbers is not None or column.size > _MOST_MONTH_SPELLINGS:
        return None
    months = [month_number(level) for level in column.levels]
    return np.array(months, dtype=float) if months and all(months) else None


def year_and_month(text: str) -> datetime.date | None:
    """The first day of the month."""
    for pattern in _YEAR_AND_MONTH:
        if (found := re.fullmatch(pattern, text.lower())) and (month := month_number(found["month"])):
            return datetime.date(full_year(found["year"]), month, 1)
    return None


def fishing_year(text: str) -> int | None:
    """The first year of 2016/17, 2016-2017 or 16/17, and the year of FY2016."""
    if named := _NAMED_YEAR.fullmatch(text.lower()):
        return full_year(named["year"])
    span = _FISHING_YEAR.fullmatch(text.lower())
    if span is None or (text.isdecimal() and len(text) <= 4):  # 2021 is not 20/21
        return None
    first = full_year(span["first"])
    return first if str(first + 1).endswith(span["second"]) else None
