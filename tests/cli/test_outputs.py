"""No command destroys a file unasked, and none ever replaces its own input."""

import inspect
import os
import resource
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from typer.testing import CliRunner

from restrike_cli.errors import BAD_INPUT, CommandError
from restrike_cli.main import build_app
from restrike_cli.whole_file import write_folder
from tests.cli.test_adjust import example, restrike

# No port is so high, so a command that gets as far as Kafka reaches nothing.
NOWHERE = "--bootstrap", "127.0.0.1:99999"
BOOK = "order-book", "orders", "--as-of", "2024-06-07T12:00Z", "--positions", "held", *NOWHERE
WRITERS = [
    ("notice", "action", "series", "--securities", "ids", "--deliverables", "held", "-o"),
    ("terms", "C", "--config", "config", *NOWHERE, "-o"),
    (*BOOK, "--firms", "ids", "--config", "config", "--positions-out"),
    ("replay", "--config", "config", *NOWHERE, "--to-file"),
]
INPUTS = "action", "series", "ids", "held", "orders", "config"


@pytest.fixture
def refused(tmp_path, monkeypatch):
    """No input is readable, so each refusal comes before any is read. Nothing may change."""
    monkeypatch.chdir(tmp_path)
    for name in *INPUTS, "old":
        Path(name).write_text(f"precious {name}")

    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    def refused(*words):
        before = contents()
        error = CliRunner().invoke(build_app(words[0]), list(words)).exception
        assert isinstance(error, CommandError) and error.exit_code == BAD_INPUT
        assert contents() == before
        return str(error)

    return refused


@pytest.mark.parametrize("line", WRITERS[:3])
def test_a_file_that_holds_something_needs_force(refused, line):
    Path("link").symlink_to("old")
    assert "--force" in refused(*line, "old")
    assert "--force" in refused(*line, "link")


@pytest.mark.parametrize("line", WRITERS)
def test_no_input_is_replaced_under_any_name(refused, line, monkeypatch):
    Path("sub").mkdir()
    for name in set(INPUTS) & set(line):
        Path(f"{name}.soft").symlink_to(name)
        Path(f"{name}.hard").hardlink_to(name)
        for path in name, f"sub/../{name}", f"{Path.cwd()}/{name}", f"{name}.soft", f"{name}.hard":
            assert "is an input" in refused(*line, path, "--force")
    monkeypatch.setenv("RESTRIKE_CONFIG", "old")
    assert "is an input" in refused(*line, "old", "--force")


@pytest.mark.parametrize("line", WRITERS)
def test_an_output_that_cannot_be_written_is_refused_first(refused, line):
    assert "cannot write absent/new: No such file" in refused(*line, "absent/new")
    assert "cannot write old/new: Not a directory" in refused(*line, "old/new")


def test_state_is_neither_an_output_nor_an_input(refused):
    for name in "book.db", "book.db-wal":
        line = *BOOK, "--state", "book.db", "--positions-out", name, "--force"
        assert "is an input" in refused(*line)
    assert "is an input" in refused(*BOOK, "--state", "held")
    assert "is an input" in refused("surveillance", "held", "--state", "held", *NOWHERE)


def test_every_path_option_is_known_to_be_read_or_is_guarded():
    """A new option that writes needs `writes`, and a line in WRITERS."""
    read = {"action", "series", "paths", "actions", "published", "securities", "deliverables"}
    read |= {"config", "orders", "firms", "positions", "exercises", "control", "exemptions"}
    found = {
        (command.name, name)
        for command in build_app().registered_commands
        for name, parameter in inspect.signature(command.callback).parameters.items()
        if "pathlib" in str(parameter.annotation) and name not in {*read, "limits"}
    }
    assert found == {
        *(("notice", "output"), ("terms", "output"), ("replay", "to_file")),
        *(("order-book", "positions_out"), ("order-book", "state"), ("surveillance", "state")),
        *(("up", "data_dir"), ("broker", "data_dir"), ("up", "watch"), ("watch", "folder")),
        *(("backtest", "folder"), ("backtest", "output"), ("backtest", "json")),
    }


def test_a_notice_goes_to_a_forced_file_a_pipe_or_standard_output(tmp_path):
    line = "notice", *example("oex"), "-o"
    notice = restrike(*line, "/dev/stdout").stdout
    (old := tmp_path / "old").write_text("old")
    assert restrike(*line, old, "--force").returncode == 0
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor() as pool:
        piped = pool.submit(pipe.read_text, "utf-8")
        assert restrike(*line, pipe).returncode == 0
    assert "OEX" in notice and notice == old.read_text("utf-8") == piped.result()


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    (old := tmp_path / "old").write_text("old")
    done = subprocess.run(
        [sys.executable, "-Bm", "restrike_cli", "notice", *example("oex"), "-o", old, "--force"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
    )
    assert "cannot write" in done.stderr and done.returncode == BAD_INPUT
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_folder_is_replaced_by_force_and_loses_no_other_file(refused):
    folder = Path("export")
    write_folder(folder, {"a": b"1"}, force=False)
    line = "terms", "--format", "json", "-o", "export", *NOWHERE
    assert "--force" in refused(*line)
    assert "is an input" in refused(*line, "--force", "--config", "export/a")
    write_folder(folder, {"a": b"2", "b": b"2"}, force=True)
    shutil.copy("old", folder)
    with pytest.raises(CommandError, match="old is no part of this export"):
        write_folder(folder, {"a": b"3", "b": b"3"}, force=True)
    found = {path.name: path.read_text() for path in folder.iterdir()}
    assert found == {"a": "2", "b": "2", "old": "precious old"}
