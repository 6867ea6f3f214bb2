"""From bytes to text."""

import re
import warnings
from collections.abc import Iterator

from restrike.model.refusal import Reason, Refusal

# Not all of GBK, in which an accented letter and the plain one after it are a Chinese character.
ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "gb2312", "cp1252"]
# The library's measure is made for prose. Tables score higher, and UTF-16 read as UTF-8 scores 4.
_MOST_MESS = 3.0
_MISREAD_MARKS = "ï»¿", "锘"  # UTF-8's byte-order mark, which would hide the first heading
_PLAIN = re.compile(r"[\t-~]{2}|\A\ufeff?[\t-~]?\Z")
_CONTROL = re.compile(rb"[^\t\r\n -~]")
_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u2060\ufeff]")


class FileWarning(UserWarning):
    """The file was read as its format says, but may not mean what its writer thinks."""


def doubt(source: object, cause: str) -> None:
    warnings.warn(f"{source}: {cause}", FileWarning, stacklevel=2)


def bad_file(source: object, cause: str) -> Refusal:
    return Refusal(Reason.INVALID, f"{source}: {cause}")


def too_large(source: object, cause: str) -> Refusal:
    return Refusal(Reason.TOO_LARGE, f"{source}: {cause}")


def check_size(data: bytes, limit: int, source: object, what: str) -> None:
    if len(data) > limit:
        raise too_large(source, f"larger than {limit:,} bytes, the limit for {what}")


def decode(data: bytes, source: object, encoding: str | None = None) -> str:
    """In the `encoding` that the user names, or else the likeliest. Line ends stay as they are."""
    try:
        return next(filter(_is_text, [data.decode(encoding)] if encoding else _readings(data)))
    except LookupError:
        raise bad_file(source, f"unknown encoding {encoding!r}") from None
    except (UnicodeError, StopIteration):
        what = f"{encoding} text" if encoding else "text in a usual encoding"
        raise bad_file(source, f"not {what}; if it is text, name its --encoding") from None


def plain_lines(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").removesuffix("\x1a")


def clean(text: str) -> str:
    """Without padding, doubled or no-break spaces, and the unseen marks that pasting leaves."""
    return " ".join((text if text.isascii() else _INVISIBLE.sub("", text)).split())


def _readings(data: bytes) -> Iterator[str]:
    if data.isascii() and not _CONTROL.search(data, 0, 100_000):
        yield data.decode()  # it has no other reading, and the library is slow to import and to run
    from charset_normalizer import from_bytes

    fits = from_bytes(
        data, cp_isolation=ENCODINGS, threshold=_MOST_MESS, preemptive_behaviour=False
    )
    # The library's own order would read a UTF-8 € as three Windows letters, and öß as Chinese.
    yield from map(
        str,
        sorted(
            fits, key=lambda fit: (fit.encoding != "utf_8", fit.chaos, fit.encoding != "cp1252")
        ),
    )


def _is_text(text: str) -> bool:
    """Nearly any bytes are good UTF-16, but then they give no two plain characters in a row."""
    return "\0" not in text and not text.startswith(_MISREAD_MARKS) and bool(_PLAIN.search(text))
