"""A folder's `restrike.toml`, which gives by file name what the files themselves do not say."""

import tomllib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, Self

from producers.files.options import DateOrder, DecimalMark, ReadOptions
from producers.files.text import bad_file, decode, plain_lines
from producers.inbox import names
from producers.read_options import read_options
from producers.typed import blaming
from restrike.model.validation import validated
from restrike.model.values import Value

FILE_NAME = "restrike.toml"


class _Rule(Value):
    """The flags of `publish` that can hold for every file of one name."""

    ignore: bool | None = None
    rulebook: str | None = None
    underlying: str | None = None
    multiplier: str | None = None
    layout: str | None = None
    securities: str | None = None
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    reference_price: str | None = None
    ex_date: str | None = None


@dataclass(frozen=True)
class FileRules:
    folder: Path
    by_pattern: tuple[tuple[str, dict[str, Any]], ...] = ()  # a later one outranks an earlier

    @classmethod
    def load(cls, folder: Path) -> Self:
        """Every rule is tried now, and not on the night that a file first needs it."""
        tables = _tables(folder)
        for_all = {key: value for key, value in tables.items() if not isinstance(value, dict)}
        rules = [("*", for_all), *(each for each in tables.items() if each[0] not in for_all)]
        loaded = cls(folder, tuple((name, _checked(name, rule)) for name, rule in rules))
        for pattern, rule in loaded.by_pattern:
            with blaming(f"{FILE_NAME}, for {pattern!r}"):
                loaded._options(loaded.by_pattern[0][1] | rule)
        return loaded

    def is_input(self, name: PurePosixPath) -> bool:
        tables = {PurePosixPath(rule.get("securities", "")) for _, rule in self.by_pattern}
        is_ours = name.name == FILE_NAME or name in tables
        return not (is_ours or names.is_passed_over(name) or self._rule(name).get("ignore"))

    def options_for(self, name: PurePosixPath) -> ReadOptions:
        return self._options(self._rule(name))

    def _rule(self, name: PurePosixPath) -> dict[str, Any]:
        lower = PurePosixPath(str(name).lower())
        fitting = (rule for pattern, rule in self.by_pattern if lower.match(pattern.lower()))
        return {key: value for rule in fitting for key, value in rule.items()}

    def _options(self, rule: dict[str, Any]) -> ReadOptions:
        flags = {key: value for key, value in rule.items() if key != "ignore"}
        if "layout" in flags:
            flags["layout"] = [flags["layout"]]
        if "securities" in flags:
            flags["securities"] = self.folder / flags["securities"]
        return read_options(**flags)


def _tables(folder: Path) -> dict[str, Any]:
    try:
        text = decode((folder / FILE_NAME).read_bytes(), FILE_NAME)
        return tomllib.loads(plain_lines(text), parse_float=str)
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise bad_file(FILE_NAME, f"cannot be read ({error.strerror})") from None
    except tomllib.TOMLDecodeError as error:
        raise bad_file(FILE_NAME, f"{error}; text and patterns go in double quotes") from None


def _checked(pattern: str, rule: dict[str, Any]) -> dict[str, Any]:
    if not PurePosixPath(pattern).parts or any(isinstance(each, dict) for each in rule.values()):
        raise bad_file(FILE_NAME, f"[{pattern}] is not a pattern; put it in double quotes")
    as_text = {key.replace("-", "_"): str(value) for key, value in rule.items()}
    with blaming(f"{FILE_NAME}, for {pattern!r}"):
        if unknown := as_text.keys() - _Rule.model_fields.keys():
            raise ValueError(f"{min(unknown)!r} is not one of {', '.join(_Rule.model_fields)}")
        return validated(_Rule, as_text).model_dump(exclude_none=True)
