"""The `restrike` command."""

import ast
import errno
import gc
import importlib
import os
import pkgutil
import re
import sys
import traceback
import warnings
from functools import cache
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from restrike_cli import commands
from restrike_cli.errors import BAD_INPUT, FAILED, CommandError
from restrike_cli.secrecy import check_properties

_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG
_UsageError: Any = typer.BadParameter.__base__  # Typer does not export it


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version  # slow to import, and seldom needed

        from restrike_cli.reports.output import say

        say(f"restrike {version('restrike')}")
        raise typer.Exit


def _restrike(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Corporate actions in, option contract adjustments out."""


def _show_warning(message: Warning | str, *where: object, **more: object) -> None:
    from restrike_cli.reports.output import warn

    warn(str(message))


def _fail(message: str, exit_code: int) -> NoReturn:
    """A message may list faults, indented under its first line. Any other line break is quoted."""
    from restrike_cli.reports.output import remark

    remark(*message.split("\n  "))
    sys.exit(exit_code)


def _misuse(error: Any) -> NoReturn:
    if type(error).__name__ == "NoArgsIsHelpError":  # the help has been shown
        sys.exit(BAD_INPUT)
    # A word too many may be a password.
    message = re.sub(r"(?s)(?<=unexpected extra argument).*", "(s).", error.format_message())
    command = error.ctx.command_path if error.ctx else "restrike"
    _fail(message.replace("\n\t", " ") + f"\n  See `{command} --help`.", BAD_INPUT)


def build_app(wanted: str | None = None) -> typer.Typer:
    """Load only the command asked for, so that `adjust` never waits for Kafka's imports."""
    app, modules = _bare_app(), _modules()
    for name in [wanted] if wanted in modules else modules:
        module = importlib.import_module(f"{commands.__name__}.{modules[name]}")
        app.command(name)(module.command)
    return app


def _index_app() -> typer.Typer:
    """For a line that names no command. It knows what each is for, and has loaded none."""
    app = _bare_app()
    for name, module in _modules().items():
        source = ast.parse(Path(commands.__path__[0], f"{module}.py").read_bytes())
        functions = {each.name: each for each in source.body if isinstance(each, ast.FunctionDef)}
        app.command(name, help=ast.get_docstring(functions["command"]))(lambda: None)
    return app


def _bare_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_restrike)
    return app


@cache
def _modules() -> dict[str, str]:
    found = pkgutil.iter_modules(commands.__path__)
    return {module.name.replace("_", "-"): module.name for module in found}


def main() -> None:
    warnings.showwarning = _show_warning
    # A quicker start: numpy needs no threads for linear algebra, pydantic need not search every
    # installed package for plugins, and imports leave no garbage.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    gc.disable()
    try:
        check_properties(words := sys.argv[1:])
        app = _index_app() if _modules().keys().isdisjoint(words) else build_app(words[0])
        gc.freeze()
        gc.enable()
        try:
            sys.exit(app(prog_name="restrike", standalone_mode=False) or 0)
        finally:
            _flush()
    except CommandError as error:
        _fail(str(error), error.exit_code)
    except _UsageError as error:
        _misuse(error)
    except typer.Abort:
        _fail("stopped, with no answer", FAILED)
    except Exception as error:
        from restrike.model.refusal import Refusal  # which loads the rules

        if isinstance(error, Refusal):
            _fail(str(error), BAD_INPUT)
        if isinstance(error, OSError) and error.errno in _NO_ROOM:
            _fail(f"cannot write {error.filename or 'the output'}: {error.strerror}", FAILED)
        # A traceback quotes input too.
        _fail("\n  ".join(["an unforeseen fault:", *traceback.format_exc().splitlines()]), FAILED)


def _flush() -> None:
    """Now, or Python would complain of a full disk in its own words as it exits."""
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError as error:
        if error.errno in _NO_ROOM:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise
