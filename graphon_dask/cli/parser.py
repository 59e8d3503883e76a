"""The command line's arguments, built from the commands' options."""

import argparse
import logging
from collections.abc import Callable
from typing import Any, NoReturn

from graphon_dask import __version__
from graphon_dask.errors import InputError
from graphon_dask.options.commands import COMMANDS
from graphon_dask.options.declaration import Option, flag, options_of
from graphon_dask.options.runtime import Runtime

log = logging.getLogger("graphon_dask")


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


class _Once(argparse.Action):
    """argparse would keep the last of two values, and say nothing."""

    def __call__(self, parser: Any, namespace: Any, value: Any, name: str | None = None) -> None:
        if (earlier := getattr(namespace, self.dest, None)) not in (None, value):
            log.warning("%s is given twice, and takes one value: %r is used, and %r is not.", name, value, earlier)
        setattr(namespace, self.dest, value)


def build_parser() -> tuple[Parser, dict[str, Parser]]:
    """The top parser, and each command's."""
    examples = {name: f"graphon-dask {name} {command.example}" for name, command in COMMANDS.items()}
    examples["run"] = "graphon-dask run jobs/demo.toml"
    examples["submit"] = "graphon-dask submit jobs/kubernetes.toml --follow"
    style: dict[str, Any] = {"formatter_class": argparse.RawDescriptionHelpFormatter, "allow_abbrev": False}
    parser = Parser(
        prog="graphon-dask",
        description="Cluster and test networks that share no node names, by their graphons.",
        epilog="examples:\n  " + "\n  ".join(examples.values()),
        **style,
    )
    parser.add_argument("--version", action="version", version=f"graphon-dask {__version__}")
    choice = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def add(name: str, summary: str) -> Parser:
        description = summary[0].upper() + summary[1:] + "."
        return choice.add_parser(
            name, help=summary, description=description, epilog=f"example:\n  {examples[name]}", **style
        )

    commands = {}
    for name, command in COMMANDS.items():
        commands[name] = add(name, command.summary)
        for setting, option in command.options.items():
            _add_option(commands[name], setting, option, setting == command.positional, setting in command.required)
    commands["run"] = add("run", "run a job file")
    commands["submit"] = add("submit", "run a job file on Kubernetes")
    for name in ("run", "submit"):
        commands[name].add_argument("job", metavar="JOB.toml", help="commands and their settings, in TOML")
    either = commands["submit"].add_mutually_exclusive_group()
    either.add_argument("--dry-run", action="store_true", help="print the manifests and create nothing")
    either.add_argument(
        "--follow", action="store_true", help="print the job's log, remove it, and exit with its status"
    )
    for setting, option in options_of(Runtime).items():
        _add_option(commands["run"], setting, option, positional=False, required=False)
    for sub in commands.values():
        sub.add_argument("--json", action="store_true", help="print the result as JSON")
        sub.add_argument("--quiet", action="store_true", help="print no progress and no notices")
    return parser, commands


def parse(arguments: list[str]) -> dict[str, Any]:
    parser, commands = build_parser()
    if arguments and arguments[0] in commands:
        # Only a command's own parser can take inputs that stand between options.
        return {"command": arguments[0], **vars(commands[arguments[0]].parse_intermixed_args(arguments[1:]))}
    return vars(parser.parse_args(arguments or ["--help"]))


def _add_option(parser: Parser, name: str, option: Option, positional: bool, required: bool) -> None:
    shown = " ".join(map(str, option.default)) if option.many else option.default
    text = option.help + (f" (default: {shown})" if shown not in (None, "") else "")
    keywords: dict[str, Any] = {"help": text.replace("%", "%%")}
    if option.kind is bool:
        keywords |= {"action": "store_const", "const": True}
    else:
        placeholder = option.metavar or ("N" if option.kind is int else "X" if option.kind else "")
        words = () if option.metavar == "FORMAT" else option.words
        keywords |= {"metavar": "|".join(filter(None, [placeholder, *words])), "type": _converter(option)}
    if option.many:
        keywords["nargs"] = "*" if positional and not required else "+"
    if positional:
        parser.add_argument(name, **keywords)
    else:
        keywords.setdefault("action", "extend" if option.many else _Once)
        parser.add_argument(flag(name), dest=name, required=required, **keywords)


def _converter(option: Option) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            value = text if text in option.words or option.kind is None else option.kind(text)
        except ValueError:
            value = text
        if not option.accepts(value):
            raise argparse.ArgumentTypeError(f"must be {option.allowed()}, but got {text!r}")
        return value

    return convert
