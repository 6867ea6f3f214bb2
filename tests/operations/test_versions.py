"""pyproject.toml gives ranges, and constraints.txt one exact version of all that they bring in."""

import subprocess
import tomllib
from importlib import metadata

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.operations.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
NEEDED = [Requirement(line) for line in PROJECT["dependencies"]]
TOOLS = [Requirement(line) for extra in PROJECT["optional-dependencies"].values() for line in extra]
LINES = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if line[:1] != "#"]
PINS = {canonicalize_name(name): pin for name, _, pin in (each.partition("==") for each in LINES)}


def test_a_constraint_is_a_name_and_a_version_and_never_an_address():
    for line in LINES:
        found = Requirement(line)
        assert not found.url and [each.operator for each in found.specifier] == ["=="], line


def test_each_range_has_a_lower_end_and_holds_the_exact_version():
    for wanted in (each for each in NEEDED + TOOLS if each.name != PROJECT["name"]):
        assert {each.operator for each in wanted.specifier} in ({">="}, {">=", "<"}), wanted
        assert PINS[canonicalize_name(wanted.name)] in wanted.specifier, wanted


def test_nothing_that_the_image_installs_is_left_to_float():
    if any(metadata.version(each.name) != PINS[canonicalize_name(each.name)] for each in NEEDED):
        pytest.skip("other versions than those of constraints.txt are installed")
    found, waiting = set(), list(NEEDED)
    while waiting:
        if (wanted := waiting.pop()) not in found:
            found.add(wanted)
            for each in map(Requirement, metadata.requires(wanted.name) or ()):
                extras = ({"extra": extra} for extra in ("", *wanted.extras))
                if not each.marker or any(map(each.marker.evaluate, extras)):
                    waiting.append(each)
    assert {canonicalize_name(each.name) for each in found} - PINS.keys() == set()


def test_no_tracked_file_is_ignored_as_the_wheel_would_then_lack_it():
    listing = ["git", "ls-files", "--cached", "--ignored", "--exclude-per-directory=.gitignore"]
    assert subprocess.run(listing, cwd=ROOT, capture_output=True, text=True).stdout == ""
