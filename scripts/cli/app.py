"""Running a command: its flags are parsed, and its errors become one clear line."""

import io
import os
import sys
import traceback
import warnings
from functools import partial
from typing import Any

import typer
from typer.core import TyperCommand

from fd_gym.errors import InputError
from fd_scripts.cli import interrupts

TRACEBACK_VARIABLE = "FD_GYM_TRACEBACK"


class _HelpByTopic(TyperCommand):
    """A command whose help has a section for each topic. Rich could do it, but loads slowly."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # --help is answered before any other flag is read, and depends on some of them.
        self.typed = self.make_parser(ctx).parse_args(list(args))[0]
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        topics: dict[str, list[Any]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                default = "Arguments" if parameter.param_type_name == "argument" else "Options"
                topic = getattr(parameter, "rich_help_panel", None) or default
                topics.setdefault(topic, []).append(record)
        if more_help := getattr(self.callback, "more_help", None):
            topics |= more_help(self.typed)
        for topic, records in topics.items():
            if records:
                with formatter.section(topic):
                    formatter.write_dl(records)
        if any(parameter.name == "env" for parameter in self.params):
            formatter.write_paragraph()
            formatter.write_text(f"For another environment: {ctx.command_path} --env ID --help")


def run(command: Any, arguments: list[str] | None = None, *, is_study: bool = False) -> int:
    """Run a command. The exit code is 0 on success, 2 for bad input, 130 after Ctrl-C, else 1.

    A study is not a command of ``fd-gym``, so its help names it as ``python -m`` and its module.
    """
    name = None if is_study else f"fd-gym {command.__name__}"
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    if hasattr(command, "make_signature"):
        command.__signature__ = command.make_signature()
    app.command(cls=_HelpByTopic, context_settings={"help_option_names": ["-h", "--help"]})(command)
    if isinstance(sys.stdout, io.TextIOWrapper):  # Its code page may lack a label's letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        # This handles Ctrl-C for a script that is run directly. Under fd-gym, main() already does.
        with interrupts.reliable_ctrl_c(), warnings.catch_warnings():
            warnings.showwarning = partial(_show_once, set())
            typer.main.get_command(app).main(arguments, prog_name=name)
    except SystemExit as done:
        return done.code if isinstance(done.code, int) else 1
    except KeyboardInterrupt:
        return interrupts.exit_code()
    except Exception as error:
        if interrupts.pressed.is_set():
            return interrupts.exit_code()
        if os.environ.get(TRACEBACK_VARIABLE):
            raise
        print(f"Error: {_describe(error)}", file=sys.stderr)
        return 2 if isinstance(error, InputError | OSError) else 1
    return 0


def _show_once(printed: set[str], message: Warning | str, *details: Any, **more: Any) -> None:
    if str(message) not in printed:
        printed.add(str(message))
        print(f"Warning: {message}", file=sys.stderr)


def _describe(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    last = traceback.extract_tb(error.__traceback__)[-1]
    return "\n".join(
        [
            f"{type(error).__name__}: {error} ({last.filename}, line {last.lineno})",
            *getattr(error, "__notes__", []),
            f"Set {TRACEBACK_VARIABLE}=1 to see the calls that led here.",
        ]
    )
