"""The `graphon-dask` program."""

import json
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from graphon_dask.cli.parser import parse
from graphon_dask.cli.render import printable, render
from graphon_dask.errors import InputError
from graphon_dask.settings import command_settings


def main(arguments: list[str]) -> int:
    """Run a command, and return its exit status."""
    try:
        values = parse(arguments)
        with _notices(values.pop("quiet")):
            _dispatch(values.pop("command"), values.pop("json"), values)
    except InputError as error:
        return _fail(f"Error: {error}", 2)
    except KeyboardInterrupt:
        return _fail("Stopped. Finished work is kept; run the same command to go on.", 1)
    except BrokenPipeError:
        return 1
    except OSError as error:
        return _fail(f"Error: {error}. Finished work is kept; mend the cause and run the same command to go on.", 1)
    return 0


def run() -> None:
    """The program's entry point."""
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    status = main(sys.argv[1:])
    if status:
        # A cancelled task keeps its thread busy, and Python would wait for it. Every write is atomic.
        sys.stderr.flush()
        os._exit(status)


def _dispatch(command: str, as_json: bool, values: dict[str, Any]) -> None:
    # The pipeline is imported late, so that --help and faults in usage answer at once.
    if command == "run":
        from graphon_dask.pipeline.jobs import job_report, read_job, run_steps

        steps = read_job(values.pop("job"), {name: value for name, value in values.items() if value is not None})
        reports = []
        for report in run_steps(steps, None, may_spawn=True):
            reports.append(report)
            if not as_json:
                print(render(report["command"], report), flush=True)
        if as_json:
            print(json.dumps(job_report(reports), allow_nan=False), flush=True)
        return
    settings = command_settings(command, values)
    from graphon_dask.pipeline.commands import execute

    report = execute(command, settings, None, may_spawn=True)
    print(json.dumps(report, allow_nan=False) if as_json else render(command, report), flush=True)


def _fail(message: str, status: int) -> int:
    print(printable(message), file=sys.stderr)
    return status


class _Plain(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(record.getMessage())


@contextmanager
def _notices(quiet: bool) -> Iterator[None]:
    log, handler = logging.getLogger("graphon_dask"), logging.StreamHandler()
    level = log.level
    handler.setFormatter(_Plain())
    log.addHandler(handler)
    log.setLevel(logging.ERROR if quiet else logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
