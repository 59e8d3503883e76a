"""The command line's arguments, built from the commands' options."""

import argparse
import logging
from collections.abc import Callable
from typing import Any, NoReturn

from graphon_dask import __version__
from graphon_dask.errors import InputError
from graphon_dask.options.commands import COMMANDS, Command
from graphon_dask.options.declaration import Option, flag_name, options_of
from graphon_dask.options.descriptors import DistanceChoice, HistogramSettings
from graphon_dask.options.reading import Limits, Parsing, WeightOptions
from graphon_dask.options.runtime import Runtime

log = logging.getLogger("graphon_dask")

MAIN, MORE = "main options", "more options"
# The sections of a command's help, after its main options.
SECTIONS = {
    MORE: ("only", "seed", "replicates", "id_column", "max_k", "solver", "neighbors"),
    "the distance": tuple(options_of(DistanceChoice)),
    "weights": ("ignore_weights", *options_of(WeightOptions)),
    "reading files": ("on_error", *options_of(Parsing)),
    "the store": ("prune", *options_of(HistogramSettings), "chunk_size"),
    "where it runs": tuple(options_of(Runtime)),
    "limits on a file": tuple(options_of(Limits)),
}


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
        description="Find which networks are alike, and whether two really differ, when they share no node names.",
        epilog=f"Start with:\n  {examples['analyze']}\nEach command's --help has an example and its options.",
        **style,
    )
    parser.add_argument("--version", action="version", version=f"graphon-dask {__version__}")
    choice = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def add(name: str, summary: str, usage: str) -> Parser:
        description = f"{summary[0].upper()}{summary[1:]}.\n\nexample:\n  {examples[name]}"
        usage = f"graphon-dask {name} {usage}[options]"
        return choice.add_parser(
            name,
            help=summary,
            description=description,
            usage=usage,
            prog=f"graphon-dask {name}",
            add_help=False,
            **style,
        )

    commands = {}
    for name, command in COMMANDS.items():
        commands[name] = add(name, command.summary, _usage(command))
        sections = _sections(commands[name])
        for setting, option in sorted(command.options.items(), key=lambda item: item[0] != command.positional):
            is_required = setting in command.required
            title = next((title for title, names in SECTIONS.items() if setting in names and not is_required), MAIN)
            _add_option(sections[title], setting, option, setting == command.positional, is_required)
    for name, summary in (("run", "run a job file"), ("submit", "run a job file on Kubernetes")):
        commands[name] = add(name, summary, "JOB.toml ")
        main = _sections(commands[name])[MAIN]
        main.add_argument("job", metavar="JOB.toml", help="commands and their settings, in TOML")
        if name == "run":
            for setting, option in options_of(Runtime).items():
                _add_option(main, setting, option, positional=False, required=False)
        else:
            either = main.add_mutually_exclusive_group()
            either.add_argument("--dry-run", action="store_true", help="print the manifests and create nothing")
            either.add_argument(
                "--follow", action="store_true", help="print the job's log, remove it, and exit with its status"
            )
    return parser, commands


def _usage(command: Command) -> str:
    """What must be given, and the inputs."""
    words = []
    if command.positional:
        option = command.options[command.positional]
        word = f"{option.metavar}{'...' if option.many else ''}"
        words.append(word if command.positional in command.required else f"[{word}]")
    words += [
        f"{flag_name(name)} {command.options[name].metavar}" for name in command.required if name != command.positional
    ]
    return "".join(f"{word} " for word in words)


def _sections(parser: Parser) -> dict[str, Any]:
    """The help leaves out a section that stays empty."""
    sections = {title: parser.add_argument_group(title) for title in (MAIN, *SECTIONS)}
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print the result as JSON")
    output.add_argument("--quiet", action="store_true", help="print no progress and no notices")
    output.add_argument("-h", "--help", action="help", help="show this help")
    return sections


def parse(arguments: list[str]) -> dict[str, Any]:
    parser, commands = build_parser()
    if arguments and arguments[0] in commands:
        # Only a command's own parser can take inputs that stand between options.
        return {"command": arguments[0], **vars(commands[arguments[0]].parse_intermixed_args(arguments[1:]))}
    return vars(parser.parse_args(arguments or ["--help"]))


def _add_option(section: Any, name: str, option: Option, positional: bool, required: bool) -> None:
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
        section.add_argument(name, **keywords)
    else:
        keywords.setdefault("action", "extend" if option.many else _Once)
        section.add_argument(flag_name(name), dest=name, required=required, **keywords)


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
