"""What a file's name says."""

import re
from datetime import date
from pathlib import PurePosixPath

from producers.files.dates import readings
from restrike.model.values import YEARS

TIME_FORMAT = "%Y-%m-%dT%H%M%SZ"  # of an archive's folders, in UTC
REASON = ".reason.txt"  # ends the name of the note beside a refused file

# What transfer programs, browsers, editors and file managers leave in a folder.
_NOT_INPUT = re.compile(
    r"[.~].*|.*(~|\.(part|partial|filepart|tmp|temp|crdownload|download|swp|reason\.txt))"
    r"|thumbs\.db|desktop\.ini|lost\+found",
    re.IGNORECASE | re.DOTALL,
)
_DATE = re.compile(
    r"(?<!\d)(?:\d{4}([-_.])\d\d\1\d\d|\d\d([-_.])\d\d\2\d{4}|\d\d[-_]?[a-z]{3}[-_]?\d{4}"
    r"|\d{8}(?=\d{4}(?!\d)|\d{6}(?!\d)|(?!\d)))",
    re.IGNORECASE,
)


def is_passed_over(name: PurePosixPath) -> bool:
    return any(_NOT_INPUT.fullmatch(part) for part in name.parts)


def day_of(name: PurePosixPath) -> date | None:
    return date_in(name.name) or date_in(str(name.parent))


def without_date(name: PurePosixPath) -> str:
    """The same for each day's file of one kind."""
    return _DATE.sub("", str(name))


def date_in(text: str) -> date | None:
    """None unless it names just one day, and that in a way which can be read only one way."""
    found = (readings(each[0].replace("_", "-")).values() for each in _DATE.finditer(text))
    days = {day for some in found for day in some if day.year in YEARS}
    return days.pop() if len(days) == 1 else None
