"""The `graphon-dask` program."""

import gc
import json
import logging
import os
import re
import signal
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from graphon_dask.cli.parser import parse
from graphon_dask.errors import InputError, JobError
from graphon_dask.options.commands import command_options
from graphon_dask.runtime.allocator import keep_freed_memory


def main(arguments: list[str]) -> int:
    """Run a command, and return its exit status."""
    try:
        with _printing_notices(quiet="--quiet" in arguments):
            values = parse(arguments)
            del values["quiet"]
            command = values.pop("command")
            as_json = values.pop("json")
            if command == "run":
                return _run_job_file(as_json, values)
            if command == "submit":
                return _submit_job_file(as_json, values)
            return _run_command(command, as_json, values)
    except InputError as error:
        return _fail(f"Error: {error}", 2)
    except KeyboardInterrupt:
        return _fail("Stopped. Finished work is kept; run the same command to go on.", 1)
    except BrokenPipeError:
        return 1
    except (JobError, OSError) as error:
        return _fail(f"Error: {error}. Finished work is kept; mend the cause and run the same command to go on.", 1)


def run() -> None:
    """The program's entry point."""
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    # Slurm and Kubernetes stop a job so. As a container's first process, it would otherwise ignore them.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Dask logs a traceback for a lost scheduler, which `main` reports in a line.
    logging.getLogger("distributed.client").disabled = True
    # Later imports, and Numba's compiler, make many objects too, and the collector would scan them again and again.
    gc.set_threshold(200_000)
    keep_freed_memory()
    # The workers are the parallelism. Said before NumPy and SciPy load, this also spares the start of their threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    status = main(sys.argv[1:])
    if status:
        # A cancelled task keeps its thread busy, and Python would wait for it. Every write is atomic.
        sys.stderr.flush()
        os._exit(status)
    gc.freeze()


# The commands are imported inside these, so that --help and faults in usage answer at once.
def _run_command(command: str, as_json: bool, values: dict[str, Any]) -> int:
    """Run one command of `commands/`, and print its result."""
    options = command_options(command, values)
    from graphon_dask.api.dispatch import execute

    result = execute(command, options, None, may_spawn=True)
    _show(_json(result.json) if as_json else _text(result.lines))
    return result.status


def _run_job_file(as_json: bool, values: dict[str, Any]) -> int:
    """Run a job file's steps in turn, and return the exit status of the last."""
    from graphon_dask.api.jobs import job_report, read_job, run_steps

    job = read_job(values.pop("job"), {name: value for name, value in values.items() if value is not None})
    steps = []
    for command, result in run_steps(job, None, may_spawn=True):
        steps.append((command, result))
        if not as_json:
            _show(_text(result.lines))
    if as_json:
        _show(_json(job_report(steps)))
    return result.status


def _submit_job_file(as_json: bool, values: dict[str, Any]) -> int:
    """Submit a job file to Kubernetes, or with --dry-run print its manifests."""
    import yaml

    from graphon_dask.api.jobfile import read_job
    from graphon_dask.kubernetes.manifests import manifests
    from graphon_dask.kubernetes.submit import submit

    job = read_job(values["job"], {})
    if values["dry_run"]:
        items = manifests(job)
        listed = {"apiVersion": "v1", "kind": "List", "items": items}
        _show(_json(listed) if as_json else yaml.safe_dump_all(items, sort_keys=False))
        return 0

    def show(line: str) -> None:
        print(printable(line), file=sys.stderr if as_json else sys.stdout, flush=True)

    try:
        report = submit(job, show if values["follow"] else None)
    except KeyboardInterrupt:
        return _fail("Stopped. A job that was submitted goes on running; `kubectl get daskjobs` lists it.", 1)
    if as_json:
        _show(_json(report))
    elif not values["follow"]:
        _show(_text(_submission_lines(report["name"], report["namespace"])))
    return report.get("status", 0)


def _submission_lines(name: str, namespace: str) -> list[str]:
    return [
        f"Submitted {name}.",
        f"Its log: kubectl logs -f {name}-runner -n {namespace}",
        f"To remove it: kubectl delete daskjob {name} -n {namespace}",
    ]


def printable(text: str) -> str:
    """Escape control characters. Names come from files, and must not be able to steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def _text(lines: Iterable[str]) -> str:
    return printable("\n".join(lines))


def _json(report: dict[str, Any]) -> str:
    return json.dumps(report, allow_nan=False)


def _show(text: str) -> None:
    print(text, flush=True)


def _fail(message: str, status: int) -> int:
    print(printable(message), file=sys.stderr)
    return status


class _RepeatFilter(logging.Filter):
    """Lets each warning through once. Steps of one job, and tasks on one machine, would repeat each other's."""

    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING:
            return True
        is_new = record.getMessage() not in self.said
        self.said.add(record.getMessage())
        return is_new


class _PrintableFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(record.getMessage())


@contextmanager
def _printing_notices(quiet: bool) -> Iterator[None]:
    """Print the package's log on standard error, for as long as a command runs."""
    log = logging.getLogger("graphon_dask")
    handler = logging.StreamHandler()
    level = log.level
    handler.setFormatter(_PrintableFormatter())
    handler.addFilter(_RepeatFilter())
    log.addHandler(handler)
    log.setLevel(logging.ERROR if quiet else logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
