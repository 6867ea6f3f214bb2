"""Keep passwords out of messages, wherever a slip of the hand has put them."""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import takewhile
from pathlib import Path

from restrike_cli.errors import BAD_INPUT, CommandError

HIDDEN = "[hidden]"

_SECRET = r"(?:pass?w(?:or)?d|secret|token|user[._]info|key[._]pem|(?:jaas|bearer)[._]config)"
_ASSIGNED = re.compile(rf"{_SECRET}(?:\s*[=:]\s*|\s+)(.+)", re.IGNORECASE | re.DOTALL)
_MAY_RUN_ON = re.compile(rf"{_SECRET}(?:[=:]|$)", re.IGNORECASE)
_LOGIN = re.compile(r"(?:.*?://(?:[^:@]*:)?|[^:@]*:)(.+)@", re.DOTALL)
_URL = re.compile(r"\w+:/\S+")
_NAME = re.compile(rf"[\w.-]*?{_SECRET}|[\w.-]*", re.IGNORECASE)


def kafka_property(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise CommandError("-X takes a Kafka property as name=value, with no space", BAD_INPUT)
    return name, value


def check_properties(words: Sequence[str]) -> None:
    """Before a parser takes the value in `-X name value` for a file, a topic or an option."""
    for word, following in zip(words, [*words[1:], ""], strict=False):
        if word == "--":
            return
        if word.startswith("-X"):
            kafka_property(word[2:] or following)


def name_alone(text: str) -> str:
    """A setting's name, less any value that a mistyped separator has joined to it."""
    name = _NAME.match(text)
    return text if not name or name[0] == text else name[0] + HIDDEN


def hide(message: str) -> str:
    """Less whatever looks like a secret on the command line or in Restrike's variables."""
    values = [value for name, value in os.environ.items() if name.upper().startswith("RESTRIKE_")]
    for secret in _secrets(tuple(_notify_urls()), tuple(sys.argv[1:]), *zip(values)):
        message = re.sub(rf"(?i)(?<!\w){re.escape(secret)}(?!\w)", HIDDEN, message)
    return message


def _notify_urls() -> Iterator[str]:
    """All of such a URL is secret, even where it was taken for another option's value."""
    yield from _URL.findall(os.environ.get("RESTRIKE_NOTIFY_URLS", ""))
    line = " ".join(sys.argv[1:])
    if re.search(r"(^| --)notify\b", line):
        yield from _URL.findall(re.sub(r"--(bootstrap|console-url)[ =]\S+", "", line))


@cache
def _secrets(urls: tuple[str, ...], *lines: tuple[str, ...]) -> list[str]:
    found = {each for words in lines for each in _suspects(words)} | set(urls)
    # A message may quote a word as Python does, or as a path.
    spelt = {form for each in found for form in (each, repr(each)[1:-1], str(Path(each)))}
    return sorted(spelt, key=len, reverse=True)


def _suspects(words: Sequence[str]) -> Iterator[str]:
    for at, word in enumerate(words):
        if os.path.lexists(word):
            continue
        yield from (found[1] for found in (_ASSIGNED.search(word), _LOGIN.match(word)) if found)
        if _MAY_RUN_ON.search(word):  # the shell splits a password that has a space
            rest = takewhile(lambda each: not each.startswith("-"), words[at + 1 :])
            yield from (each for each in rest if each and not os.path.lexists(each))
