"""The one parser of instants, for files, keys and flags alike. A ValueError's message goes on from the text.

It takes only what has one meaning. The general parsers (dateutil's, pandas' and `datetime.fromisoformat`) each guess:
they fill in missing fields, pick an order for 03/04, or take an offset for a time of day.
"""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from ...models.support.durations import CLOCK, seconds

FIRST_YEAR, LAST_YEAR = 1957, 2200
EXPECTED = f"should be a time between the years {FIRST_YEAR} and {LAST_YEAR}, such as 2026-01-13T08:00:00Z"
UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
FLAGS = re.ASCII | re.IGNORECASE
WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", FLAGS)
DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
DATES = [
    re.compile(rf"{form}(?!\d)", FLAGS)
    for form in (
        r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?|[a-z]{3,9})(?P=mark)(?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<year>\d{4})-(?P<day_of_year>\d{3})",
        r"(?P<year>\d{4})-?W(?P<week>\d\d)(?:-?(?P<weekday>\d))?",
        r"(?P<one>\d\d?)(?P<mark>[-/.])(?P<other>\d\d?)(?P=mark)(?P<year>\d{4}|\d\d)",
        rf"{DAY}\.?[-/ ]?(?P<month>[a-z]{{3,9}})[.,]?[-/ ]?(?P<year>\d{{4}})",
        rf"(?P<month>[a-z]{{3,9}})\.? {DAY},? (?P<year>\d{{4}})",
    )
]
TIMES_OF_DAY = [
    re.compile(rf"(?:, | at |[^\d+-]|-(?=\d\d:\d\d:)){form}(?![\d:.,])(?: ?(?P<half>[ap])\.?m\b\.?)?", FLAGS)
    for form in (
        r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?",
        r"(?P<hour>\d\d?)\.(?P<minute>\d\d)\.(?P<second>\d\d(?:[.,]\d+)?)",
        r"(?P<hour>\d\d)(?:(?P<minute>\d\d)(?P<second>\d\d(?:[.,]\d+)?)?)?",
        r"(?P<hour>\d)(?= ?[ap]\.?m)",
    )
]
IN_UTC = r"Z|UTCG?|GMT|UT"
OFFSET = re.compile(rf"(?:{IN_UTC})?(?:([+-])(\d\d?)(?::?([0-5]\d)(?::([0-5]\d))?)?(?: (?:{IN_UTC}))?)?", FLAGS)


def parse_datetime(value: object) -> datetime:
    """In UTC, which is also what a time with no zone is taken to be in."""
    text = " ".join(str(value).split())
    try:
        moment = value if isinstance(value, datetime) else _unix(text) or _written(text)
        if FIRST_YEAR <= moment.year <= LAST_YEAR:
            return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except OverflowError:
        pass
    raise ValueError(EXPECTED)


def is_dated(text: str) -> bool:
    """Whether it begins with a date, be that sound or not."""
    return _date_in(" ".join(text.split())) is not None


def seconds_into_run(text: str, start: datetime) -> float:
    """A length of time, where "00:41" is hours and minutes; a date and time; or "00:41Z", the first such UTC time."""
    text = text.strip()
    if (in_utc := re.fullmatch(rf"(\S+?) ?(?:{IN_UTC})", text, FLAGS)) and CLOCK.fullmatch(in_utc[1]):
        return (parse_datetime(f"{start:%Y-%m-%d} {text}") - start).total_seconds() % 86_400
    if is_dated(text) and not text.isdecimal():
        return (parse_datetime(text) - start).total_seconds()
    clock = CLOCK.fullmatch(text)
    return float(seconds(f"{text}:00" if clock and not clock[3] else text))


def _unix(text: str) -> datetime | None:
    """Seconds since 1970, or their thousandths, millionths or billionths: the number of digits tells which."""
    if not (found := re.fullmatch(r"(\d{10})((?:\d{3}){0,3})(?:\.(\d*))?", text, FLAGS)):
        return None
    if re.fullmatch(r"(19[5-9]|20\d)\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d", text):
        raise ValueError("is ambiguous, since it may be a Unix time or a date and an hour; write it like 2026-01-13T08")
    return UNIX_EPOCH + timedelta(seconds=int(found[1]) + float(f"0.{found[2]}{found[3] or ''}"))


def _date_in(text: str) -> re.Match[str] | None:
    at = weekday.end() if (weekday := WEEKDAY.match(text)) else 0
    return next(filter(None, (form.match(text, at) for form in DATES)), None)


def _written(text: str) -> datetime:
    if not (found := _date_in(text)):
        raise ValueError(EXPECTED)
    moment, rest = _midnight(found.groupdict()), text[found.end() :]
    if clock := next(filter(None, (form.match(rest) for form in TIMES_OF_DAY)), None):
        moment, rest = moment + _since_midnight(clock.groupdict()), rest[clock.end() :]
    elif rest.startswith("-"):
        raise ValueError(
            f"is ambiguous, since {rest} may be a time of day or an offset; write it like 2026-01-13T08:00"
        )
    moment = moment.replace(tzinfo=_zone(rest.strip(" ()[]")))
    if moment.utcoffset() != moment.replace(fold=1).utcoffset():
        raise ValueError("is ambiguous, since the clocks change then; give its offset, such as +02:00")
    return moment


def _midnight(fields: dict[str, str | None]) -> datetime:
    given = {name: text for name, text in fields.items() if text}
    year = int(given["year"])
    if len(given["year"]) == 2:
        raise ValueError("is ambiguous, since any of its parts may be the year; write it as year-month-day")
    if "one" in given:
        given["month"], given["day"] = sorted((given["one"], given["other"]), key=int)
        if int(given["month"]) < int(given["day"]) <= 12:
            raise ValueError("is ambiguous, since the day or the month may come first; write it as year-month-day")
    with suppress(ValueError, StopIteration):
        if "week" in given:
            return datetime.fromisocalendar(year, int(given["week"]), int(given.get("weekday", 1)))
        if "day_of_year" not in given:
            name = given["month"].lower()
            month = int(name) if name.isdecimal() else next(n for n, m in enumerate(MONTHS, 1) if m.startswith(name))
            return datetime(year, month, int(given["day"]))
        if 1 <= (day := int(given["day_of_year"])) <= date(year, 12, 31).timetuple().tm_yday:
            return datetime(year, 1, 1) + timedelta(day - 1)
    raise ValueError("is no day of the calendar; write it as year-month-day")


def _since_midnight(fields: dict[str, str | None]) -> timedelta:
    hour, minute = int(fields["hour"] or 0), int(fields.get("minute") or 0)
    whole, _, fraction = (fields.get("second") or "0").replace(",", ".").partition(".")
    half = (fields["half"] or "").lower()
    time = timedelta(
        0, int(whole), int(f"{fraction:0<6.6}"), 0, minute, hour % 12 + 12 * (half == "p") if half else hour
    )
    leap = minute == 59
    if minute > 59 or int(whole) > 59 + leap or time > timedelta(1) or (half and not 1 <= hour <= 12):
        raise ValueError("has no such time of day")
    return time


def _zone(text: str) -> tzinfo:
    if offset := OFFSET.fullmatch(text):
        size = timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0), seconds=int(offset[4] or 0))
        if size < timedelta(1):
            return timezone(-size if offset[1] == "-" else size)
    if re.fullmatch(r"[a-z]{2,12}(/[a-z_-]{2,30}){1,2}", text, FLAGS):
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(text)
    if re.fullmatch(r"[a-z/_]+", text, FLAGS):
        raise ValueError(f'has the zone "{text}", which is unknown or ambiguous; give an offset, such as +02:00')
    if re.match(r"T?\d\d?[.,]\d", text):
        raise ValueError("is ambiguous, since its hour may have minutes or a fraction; write it like 12:30")
    raise ValueError(EXPECTED)
