"""The command line's arguments, built from the commands' options."""

import argparse
import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

from graphon_dask import __version__
from graphon_dask.errors import InputError
from graphon_dask.options.commands import COMMANDS, Command
from graphon_dask.options.declaration import Option, flag_name, options_of
from graphon_dask.options.descriptors import DistanceChoice, HistogramSettings
from graphon_dask.options.reading import Limits, Parsing, WeightOptions
from graphon_dask.options.runtime import Runtime

log = logging.getLogger("graphon_dask")

MAIN_SECTION = "main options"
# The sections of a command's help, after its main options.
SECTIONS = {
    "more options": ("only", "seed", "replicates", "id_column", "max_k", "solver", "neighbors"),
    "the distance": tuple(options_of(DistanceChoice)),
    "weights": ("ignore_weights", *options_of(WeightOptions)),
    "reading files": ("on_error", *options_of(Parsing), "read_afresh"),
    "the store": ("prune", *options_of(HistogramSettings), "chunk_size"),
    "where it runs": tuple(options_of(Runtime)),
    "limits on a file": tuple(options_of(Limits)),
}
PARSER_STYLE: dict[str, Any] = {"formatter_class": argparse.RawDescriptionHelpFormatter, "allow_abbrev": False}


class Parser(argparse.ArgumentParser):
    """A parser that raises InputError where argparse would exit."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


class _StoreAndWarnOfRepeat(argparse.Action):
    """Stores a flag's value. Of two values argparse keeps the last in silence, and this warns."""

    def __call__(self, parser: Any, namespace: Any, value: Any, name: str | None = None) -> None:
        earlier = getattr(namespace, self.dest, None)
        if earlier not in (None, value):
            log.warning("%s is given twice, and takes one value: %r is used, and %r is not.", name, value, earlier)
        setattr(namespace, self.dest, value)


def build_parser() -> tuple[Parser, dict[str, Parser]]:
    """The top parser, and each command's by its name."""
    first_example = f"graphon-dask analyze {COMMANDS['analyze'].example}"
    parser = Parser(
        prog="graphon-dask",
        description="Find which networks are alike, and whether two really differ, when they share no node names.",
        epilog=f"Start with:\n  {first_example}\nEach command's --help has an example and its options.",
        **PARSER_STYLE,
    )
    parser.add_argument("--version", action="version", version=f"graphon-dask {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    commands = {name: _add_command(subparsers, name, command) for name, command in COMMANDS.items()}
    commands["run"] = _add_run(subparsers)
    commands["submit"] = _add_submit(subparsers)
    return parser, commands


def _add_subparser(subparsers: Any, name: str, summary: str, usage: list[str], example: str) -> Parser:
    """Add a command's parser, with no arguments yet. `usage` and `example` are what follows the command's name."""
    program = f"graphon-dask {name}"
    return subparsers.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.\n\nexample:\n  {program} {example}",
        usage=" ".join([program, *usage, "[options]"]),
        prog=program,
        add_help=False,
        **PARSER_STYLE,
    )


def _add_command(subparsers: Any, name: str, command: Command) -> Parser:
    parser = _add_subparser(subparsers, name, command.summary, _usage(command), command.example)
    sections = _add_sections(parser)
    options = command.options
    # The positional argument is listed first.
    for setting in sorted(options, key=lambda setting: setting != command.positional):
        is_required = setting in command.required
        title = MAIN_SECTION if is_required else _section_title(setting)
        _add_option(sections[title], setting, options[setting], setting == command.positional, is_required)
    return parser


def _add_run(subparsers: Any) -> Parser:
    parser = _add_subparser(subparsers, "run", "run a job file", ["JOB.toml"], "jobs/demo.toml")
    section = _add_job_argument(parser)
    for setting, option in options_of(Runtime).items():
        _add_option(section, setting, option, positional=False, required=False)
    return parser


def _add_submit(subparsers: Any) -> Parser:
    example = "jobs/kubernetes.toml --follow"
    parser = _add_subparser(subparsers, "submit", "run a job file on Kubernetes", ["JOB.toml"], example)
    modes = _add_job_argument(parser).add_mutually_exclusive_group()
    modes.add_argument("--dry-run", action="store_true", help="print the manifests and create nothing")
    modes.add_argument("--follow", action="store_true", help="print the job's log, remove it, and exit with its status")
    return parser


def _add_job_argument(parser: Parser) -> Any:
    """Add the job file to the main section of a command's help, and return that section."""
    section = _add_sections(parser)[MAIN_SECTION]
    section.add_argument("job", metavar="JOB.toml", help="commands and their settings, in TOML")
    return section


def _usage(command: Command) -> list[str]:
    """The words of a command's usage line: its positional argument, and the flags that it requires."""
    words = []
    if command.positional:
        option = command.options[command.positional]
        word = f"{option.metavar}{'...' if option.many else ''}"
        words.append(word if command.positional in command.required else f"[{word}]")
    for name in command.required:
        if name != command.positional:
            words.append(f"{flag_name(name)} {command.options[name].metavar}")
    return words


def _section_title(setting: str) -> str:
    for title, settings in SECTIONS.items():
        if setting in settings:
            return title
    return MAIN_SECTION


def _add_sections(parser: Parser) -> dict[str, Any]:
    """Add the output flags, and every other section by its title. The help leaves out one that stays empty."""
    sections = {title: parser.add_argument_group(title) for title in (MAIN_SECTION, *SECTIONS)}
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print the result as JSON")
    output.add_argument("--quiet", action="store_true", help="print no progress and no notices")
    output.add_argument("-h", "--help", action="help", help="show this help")
    return sections


def parse(arguments: list[str]) -> dict[str, Any]:
    """The value of each of a command's arguments by its name, and the command's name under `command`."""
    parser, commands = build_parser()
    if arguments and arguments[0] in commands:
        # Only a command's own parser can take inputs that stand between options.
        name, *rest = arguments
        return {"command": name, **vars(commands[name].parse_intermixed_args(rest))}
    return vars(parser.parse_args(arguments or ["--help"]))


def _add_option(section: Any, name: str, option: Option, positional: bool, required: bool) -> None:
    """Add an option to a section of a parser, as a flag or as the positional argument."""
    keywords: dict[str, Any] = {"help": _help_text(option)}
    if option.kind is bool:
        keywords |= {"action": "store_const", "const": True}
    else:
        keywords |= {"metavar": _metavar(option), "type": _converter(option)}
    if option.many:
        keywords["nargs"] = "*" if positional and not required else "+"
    if positional:
        section.add_argument(name, **keywords)
    else:
        keywords.setdefault("action", "extend" if option.many else _StoreAndWarnOfRepeat)
        section.add_argument(flag_name(name), dest=name, required=required, **keywords)


def _help_text(option: Option) -> str:
    text = option.help
    default = " ".join(map(str, option.default)) if option.many else option.default
    if default not in (None, ""):
        text += f" (default: {default})"
    # argparse takes the help for a %-format.
    return text.replace("%", "%%")


def _metavar(option: Option) -> str:
    """What stands for an option's value in the help, such as N|auto|best."""
    if option.metavar == "FORMAT":
        # The formats are too many to show here, and the option's help lists them.
        return option.metavar
    if option.metavar:
        placeholders = [option.metavar]
    elif option.kind is int:
        placeholders = ["N"]
    elif option.kind is not None:
        placeholders = ["X"]
    else:
        placeholders = []
    return "|".join([*placeholders, *option.words])


def _converter(option: Option) -> Callable[[str], Any]:
    """The function with which argparse turns an argument into the option's checked value."""

    def convert(text: str) -> Any:
        value = text
        if option.kind is not None and text not in option.words:
            # Text that is no number stays text, and is refused below.
            with suppress(ValueError):
                value = option.kind(text)
        if not option.accepts(value):
            raise argparse.ArgumentTypeError(f"must be {option.describe_values()}, but got {text!r}")
        return value

    return convert
