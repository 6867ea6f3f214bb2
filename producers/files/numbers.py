"""Numbers as people write them: `$1,010.00`, `1.010,00`, `31 7/8`. Always read exactly."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from producers.files.options import DecimalMark
from restrike.model import bounds
from restrike.model.numbers import round_to

_DOLLARS = ("USD", "AUD", "NZD", "CAD", "HKD", "SGD", "TWD", "MXN")
_SIGNS: dict[str, tuple[str, ...]] = {
    "$": _DOLLARS,
    **{f"{code[:2]}$": (code,) for code in _DOLLARS},
    "A$": ("AUD",),
    "C$": ("CAD",),
    "S$": ("SGD",),
    "NT$": ("TWD",),
    "R$": ("BRL",),
    "€": ("EUR",),
    "£": ("GBP",),
    "₩": ("KRW",),
    "₪": ("ILS",),
    "Fr.": ("CHF",),
    **dict.fromkeys(("¥", "\N{FULLWIDTH YEN SIGN}"), ("JPY", "CNY")),
    **dict.fromkeys(("₹", "Rs", "Rs.", "Re", "Re."), ("INR",)),
}
USUAL_CODES = {code for codes in _SIGNS.values() for code in codes}
_MONEY = "|".join([*map(re.escape, sorted(_SIGNS, key=len, reverse=True)), "[A-Z]{3}"])
_CURRENCY = re.compile(rf"^({_MONEY}) ?| ?({_MONEY})$")
_NAMES = {"dollar": "$", "euro": "€", "pound": "£", "sterling": "£", "rupee": "₹", "yen": "¥"}
_SCALE = re.compile(
    r"[0-9]{2}|[%¢]|\b(?:cent|pence|penn|pais|percent|hundred|thousand|million|lakh|tick)",
    re.IGNORECASE,
)
_FRACTION = re.compile(r"(?:([0-9]{1,12})[ -])?([0-9]{1,6})/([1-9][0-9]{0,5})")
_GLYPH = re.compile("[¼-¾⅛-⅞]")
_BELOW_ZERO = re.compile(r"\( ?([^()+-]+?) ?\)|([^()+-]+?) ?[-\u2212]|\u2212 ?([^()+-]+)")
_EXPONENT = r"(?:[eE][+-]?[0-9]{1,2})?"


def _spelling(point: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9][0-9]{{0,2}}(?:[{group} '\u2019][0-9]{{3}})+"
    lakhs = rf"[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}}"
    whole = f"(?:{thousands}|{lakhs}|[0-9]+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{point}][0-9]*)?|[{point}][0-9]+){_EXPONENT}")


_SPELLINGS: dict[DecimalMark, tuple[re.Pattern[str], dict[int, int | None]]] = {
    "point": (_spelling(".", ","), str.maketrans(".", ".", ", '\u2019")),
    "comma": (_spelling(",", "."), str.maketrans(",", ".", ". '\u2019")),
}
_LONGEST = 200  # characters
_SMALLEST = Decimal(1).scaleb(-bounds.DIGITS_AFTER_POINT)


def minus_first(text: str) -> str:
    """`(5)` and `5-`, as accounts have them, become `-5`."""
    found = _BELOW_ZERO.fullmatch(text)
    return f"-{found[1] or found[2] or found[3]}" if found else text


@lru_cache(1 << 16)  # once as evidence of the mark, and again for its value
def readings(text: str) -> dict[DecimalMark, Decimal]:
    """What `text` means under each decimal mark that it could have been written with."""
    if len(text) > _LONGEST:
        return {}
    bare = _CURRENCY.sub("", text)
    found = {
        mark: Decimal(bare.translate(to_plain))
        for mark, (pattern, to_plain) in _SPELLINGS.items()
        if pattern.fullmatch(bare)
    }
    if len(set(found.values())) > 1 and "$" in text[:3] and text[0] != "R":
        # A leading $ goes with a point, except in Brazil.
        del found["comma"]
    return found


def marks_shown(texts: Iterable[str], counts: Iterable[str] = ()) -> set[DecimalMark]:
    """The marks that some number leaves no doubt about. A separator in a count groups digits."""
    shown = {next(iter(found)) for found in map(readings, texts) if len(found) == 1}
    for found in map(readings, counts):
        if len(set(found.values())) > 1:
            shown.add(max(found, key=lambda mark: abs(found[mark])))
    return shown


def parse_number(
    text: str,
    mark: DecimalMark | None = None,
    likely: DecimalMark | None = None,
    currency: str | None = None,
) -> Decimal:
    """`mark` is the user's word and binds. `likely` only settles what has two readings.

    An amount that is marked in another currency than `currency`, an ISO code, is refused.
    """
    value = _value(text, mark, likely)
    for before, after in _CURRENCY.findall(text):
        sign = before or after
        if currency and currency not in _SIGNS.get(sign, (sign,)):
            raise foreign(text, sign, currency)
        if not currency and sign not in _SIGNS and sign not in USUAL_CODES:
            raise ValueError(f"{text[:40]!r} is not a number")  # `100 XYZ` is no amount
    return value


def check_unit(heading: str, currencies: Sequence[str]) -> None:
    """Refuse a heading which says that its amounts are scaled, or in none of those currencies."""
    unit = " ".join(re.findall(r"\(.*?\)|[^\w\s]", heading))
    if _SCALE.search(unit):
        raise ValueError("is not in whole units of currency; convert it, and drop the unit")
    for word in re.findall(r"[A-Z]{0,2}\$|[^\W\d]+|\S", unit):
        sign = _NAMES.get(word.lower().removesuffix("s"), word)
        is_code = word.upper() in USUAL_CODES or re.fullmatch("(?!PER|NEW|OLD|ADJ)[A-Z]{3}", word)
        meant = _SIGNS.get(sign, (word.upper(),) if is_code else ())
        if meant and set(meant).isdisjoint(currencies):
            raise ValueError(f"is in {word}, but the venue's currency is {currencies[0]}")


def foreign(text: str, marked: str, currency: str) -> ValueError:
    return ValueError(f"{text[:40]!r} is in {marked}, but the venue's currency is {currency}")


def _value(text: str, mark: DecimalMark | None, likely: DecimalMark | None) -> Decimal:
    found = readings(text)
    if not found:
        return bounded(_fraction(text))
    if mark and mark not in found:
        raise ValueError(f"{text[:40]!r} is not a number with a decimal {mark}")
    if len(set(found.values())) == 1:
        return bounded(next(iter(found.values())))
    if chosen := mark or likely:
        return bounded(found[chosen])
    raise ValueError(
        f"{text!r} is ambiguous: pass --decimal-mark point for {found['point']:f} "
        f"or --decimal-mark comma for {found['comma']:f}"
    )


def bounded(value: Decimal) -> Decimal:
    if value.adjusted() >= bounds.DIGITS_BEFORE_POINT or value != value.quantize(_SMALLEST):
        raise ValueError(
            f"{str(value)[:40]} has more than {bounds.DIGITS_BEFORE_POINT} digits before the "
            f"point or {bounds.DIGITS_AFTER_POINT} after"
        )
    digits = f"{value.quantize(_SMALLEST):f}"
    return Decimal(digits.rstrip("0").rstrip("."))


def _fraction(text: str) -> Decimal:
    spelt = _GLYPH.sub(lambda glyph: " " + unicodedata.normalize("NFKC", glyph[0]), text)
    spelt = " ".join(_CURRENCY.sub("", spelt).replace("\u2044", "/").split())
    found = _FRACTION.fullmatch(spelt)
    if not found:
        raise ValueError(f"{text[:40]!r} is not a number")
    part = Fraction(int(found[2]), int(found[3]))
    if part >= 1:  # 317/8 is more likely 31 7/8 with its space lost than 39.625
        raise ValueError(f"{text!r} is not a whole number and a fraction, such as 31 7/8")
    value = round_to(part, _SMALLEST)
    if value != part:
        raise ValueError(f"{text!r} has no exact decimal value")
    return int(found[1] or 0) + value
