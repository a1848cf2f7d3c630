"""Numbers, times and dates in the cells of a log."""

import contextlib
import math
import re
from datetime import UTC, date, datetime

_NO_READING = {
    "",
    "-",
    "na",
    "n/a",
    "#n/a",
    "null",
    "none",
    "--",
    "---",
    "?",
    "nofix",
    "nat",
    "\\n",
}
_GROUPED = re.compile(r"[-+]?\d{1,3}(,\d{3})+\.\d+|[-+]?\d{1,3}(\.\d{3})+,\d+")
_ACCOUNTING = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_TIME_OF_DAY = re.compile(
    r"(?!\d\d?:\d\d:\d\d:)(?P<date>.{0,40}?)[\sT]*(?<!\d)"
    r"(?P<hour>\d{1,2}):(?P<minute>[0-5]\d):(?P<second>(?:[0-5]\d|60)(?:[.,]\d+)?)"
    r"\s*(?P<half>[AP]M)?\s*(?:Z|UTC|GMT)?"
    r"(?:(?P<sign>[-+])(?P<zone_hours>\d\d?):?(?P<zone_minutes>\d\d)?)?(?P<year> \d{4})?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"((?:19|20)\d{6})[ _-]?(\d{6}(?:\.\d+)?)")  # 20240531174509
_MINUTES = re.compile(r"(\d+):([0-5]\d[.,]\d+)")  # as a spreadsheet shows a time with decimals
_ANGLE = re.compile(
    r"(?P<before>[NSEW+-])?\s*(?P<degrees>\d+(?:[.,]\d+)?)\s*[°º]?"
    r"(?:(?<=[°º\s])\s*(?P<minutes>[0-5]?\d(?:[.,]\d+)?)\s*['\u2032\u2019]?"
    r"(?:(?<=['\u2032\u2019\s])\s*(?P<seconds>[0-5]?\d(?:[.,]\d+)?)\s*[\"'\u2033\u201d]*)?)?"
    r"\s*(?P<after>[NSEW])?",
    re.IGNORECASE,
)
_TO_ASCII = str.maketrans("\u2212\uff0d\uff0e\uff0c", "--.,")
_HOUR_S, _DAY_S = 3600, 86_400
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE_PART = re.compile(rf"\d{{1,4}}|{'|'.join(_MONTHS)}")
_DATE_ORDERS = ("ymd", "dmy", "mdy")


def number(cell: str) -> float:
    """NaN for no reading. A lone comma is a decimal comma."""
    text = re.sub(r"[\s']", "", cell).translate(_TO_ASCII)
    if text.lower() in _NO_READING:
        return math.nan
    if negative := _ACCOUNTING.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    if _GROUPED.fullmatch(text):
        text = text.replace("," if text.rfind(".") > text.rfind(",") else ".", "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError("is no number; correct it, or leave the cell empty") from None


def angle(cell: str) -> float:
    """A number, or a latitude or longitude such as 47.1N or 47°06'00"N."""
    match = _ANGLE.fullmatch(cell.strip())
    if match is None:
        return number(cell)
    parts = (number(match[name] or "0") for name in ("degrees", "minutes", "seconds"))
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if set(f"{match['before'] or ''}{match['after'] or ''}") & set("SWsw-") else size


def is_compact_date(cell: str) -> bool:
    """Whether it is a date and time such as 20240531174509, which would pass for a number."""
    return bool(_COMPACT.fullmatch(cell.strip()))


class Clock:
    """Turns a column of times, read in order, into seconds. Only their differences count."""

    def __init__(self) -> None:
        self._days = 0
        self._last: tuple[str, float] | None = None

    def seconds(self, cell: str) -> float:
        text = cell.strip()
        if compact := _COMPACT.fullmatch(text):
            text = "T".join(compact.groups())
        elif minutes := _MINUTES.fullmatch(text):
            return self._of_minutes(60 * int(minutes[1]) + number(minutes[2]))
        elif ":" not in text:
            try:
                return number(text)
            except ValueError:
                pass
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            return self._of_local_form(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()

    def _of_minutes(self, time_s: float) -> float:
        """They may start again each hour."""
        if self._last:
            time_s += _HOUR_S * round((self._last[1] - time_s) / _HOUR_S)
        self._last = "", time_s
        return time_s

    def _of_local_form(self, text: str) -> float:
        match = _TIME_OF_DAY.fullmatch(text)
        if match is None:
            raise ValueError("is no time; give seconds, or write it like 2024-05-31T17:45:09.250")
        date, time_s = match["date"] + (match["year"] or ""), _time_of_day_s(match)
        last_date, last_s = self._last or (date, time_s)
        if date != last_date:
            self._days += days_between(last_date, date)
        elif not date and time_s < last_s - _DAY_S / 2:
            self._days += 1
        elif not date and self._days and time_s > last_s + _DAY_S / 2:  # a row out of order
            self._days -= 1
        self._last = date, time_s
        return _DAY_S * self._days + time_s


def _time_of_day_s(match: re.Match[str]) -> float:
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].upper() == "PM")
    zone_minutes = 60 * int(match["zone_hours"] or 0) + int(match["zone_minutes"] or 0)
    minutes = int(match["minute"]) + (zone_minutes if match["sign"] == "-" else -zone_minutes)
    return 3600 * hour + 60 * minutes + number(match["second"])


def days_between(earlier: str, later: str) -> int:
    """Dates may be in a local order. Take 1 if any order gives that, or else what all agree on."""
    before, after = _possible_dates(earlier), _possible_dates(later)
    gaps = {(after[order] - before[order]).days for order in before.keys() & after.keys()}
    if 1 in gaps:
        return 1
    if len(gaps) != 1:
        raise ValueError(
            f"follows the date {earlier!r}, and day and month cannot be told apart; "
            "write dates like 2024-05-31T17:45:09.250"
        )
    return gaps.pop()


def _possible_dates(text: str) -> dict[str, date]:
    parts = _DATE_PART.findall(text.lower())
    readings = {}
    for order in _DATE_ORDERS:
        with contextlib.suppress(ValueError):
            named = dict(zip(order, parts, strict=True))
            year, month = int(named["y"]), named["m"]
            month_number = int(month) if month.isdigit() else _MONTHS.index(month) + 1
            readings[order] = date(year + 2000 * (year < 100), month_number, int(named["d"]))
    return readings
