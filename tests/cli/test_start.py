"""A line that names no command is answered without loading any."""

import subprocess
import sys
from importlib.metadata import version

import pytest
from typer.testing import CliRunner

from restrike_cli.main import _index_app, build_app


def test_the_index_gives_the_help_of_the_commands_themselves():
    ours, theirs = (CliRunner().invoke(app, ["--help"]) for app in (_index_app(), build_app()))
    assert ours.output == theirs.output
    assert "Apply one action" in ours.output


@pytest.mark.parametrize(
    ("word", "shown"), [("--help", "Apply one action"), ("--version", version("restrike"))]
)
def test_help_and_the_version_load_no_command(word, shown):
    command = [sys.executable, "-X", "importtime", "-m", "restrike_cli", word]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert shown in done.stdout
    assert "typer" in loaded
    assert not loaded & {"producers", "schemas", "confluent_kafka"}


def test_a_command_after_two_dashes_is_run():
    words = [
        "list",
        "--underlying",
        "C",
        "--date",
        "2027-01-05",
        "--price",
        "50",
        "--cycle",
        "march",
    ]
    command = [sys.executable, "-m", "restrike_cli", "--", *words]
    assert "C     270115C00050000" in subprocess.check_output(command, text=True)
