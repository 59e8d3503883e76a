"""`doctor`: whether the workers, their devices and a store's location are fit for a job."""

import logging
import os
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from typing import Any

from graphon_dask.commands import self_check
from graphon_dask.errors import InputError, JobError, abbreviate, pluralize
from graphon_dask.options.maintenance import DoctorOptions
from graphon_dask.options.paths import absolute
from graphon_dask.report.answers import CommandResult
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.objects import Objects, objects_at
from graphon_dask.store.snapshot import find_store

log = logging.getLogger("graphon_dask")

FAULTS = (InputError, JobError, OSError)


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    detail: str


def run(options: DoctorOptions, workers: Workers) -> CommandResult:
    checks = _run_checks(options, workers)
    n_failed = sum(not check.ok for check in checks)
    lines = [f"{'ok' if check.ok else 'FAILED':8}{check.name}: {check.detail}" for check in checks]
    lines.append(f"{n_failed} of {len(checks)} checks failed." if n_failed else "All checks passed.")
    keys = {"ok": not n_failed, "checks": [asdict(check) for check in checks]}
    return CommandResult(keys, lines, status=1 if n_failed else 0)


def _run_checks(options: DoctorOptions, workers: Workers) -> list[Check]:
    """Check the versions, the workers, each kernel and the store. With no workers, check what can be."""
    try:
        # An adaptive cluster keeps a worker that holds a result, and would let the others go between two checks.
        anchor = workers.share("doctor")
        workers.result(anchor)
        found = workers.on_each(self_check.versions)
    except FAULTS as error:
        checks = [Check("versions", True, _listed(self_check.versions())), Check("workers", False, str(error))]
        checks += [_store(absolute(options.store), None)] if options.store else []
        return checks
    kinds = " and ".join(f"{count} on {kind.upper()}s" for kind, count in sorted(workers.devices.items()))
    checks = [_versions(found), Check("workers", True, kinds)]
    log.info("Running every kernel. The first time, they have to be compiled.")
    checks += [_kernel(name, workers) for name in self_check.KERNELS]
    checks += [_store(absolute(options.store), workers)] if options.store else []
    return checks


def _judged(name: str, answers: dict[str, Any], fault_of: Callable[[Any], str | None], if_well: str) -> Check:
    """Each fault once, with the workers that have it."""
    faults = defaultdict(list)
    for worker, answer in answers.items():
        if fault := str(answer) if isinstance(answer, BaseException) else fault_of(answer):
            faults[fault].append(worker)
    if not answers:
        return Check(name, False, "no worker answered")
    said = [
        f"{fault} (on {len(where)} of {len(answers)} workers: {abbreviate(where, 3)})"
        for fault, where in faults.items()
    ]
    return Check(name, not faults, "; ".join(said) or if_well)


def _listed(versions: dict[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in versions.items())


def _versions(found: dict[str, Any]) -> Check:
    """A job needs the same Python, package and Dask throughout. Other differences are only shown."""
    own = self_check.versions()

    def fault_of(theirs: dict[str, str]) -> str | None:
        other = {name: theirs.get(name, "none") for name in ("dask", "distributed") if theirs.get(name) != own[name]}
        return f"has {_listed(other)}, and the driver {own['dask']}" if other else None

    pairs = {pair for theirs in found.values() if isinstance(theirs, dict) for pair in theirs.items()}
    others = ", ".join(" ".join(pair) for pair in sorted(pairs - own.items()))
    return _judged("versions", found, fault_of, _listed(own) + (f"; workers have {others}" if others else ""))


def _kernel(name: str, workers: Workers) -> Check:
    expected = self_check.run_kernel(name, "cpu")
    answers = workers.on_each(self_check.run_kernel, name, workers.device)
    if_well = f"as on the driver's CPU, on {pluralize(len(answers), 'worker')}"
    return _judged(name, answers, lambda found: self_check.disagreement(name, found, expected), if_well)


def _store(url: str, workers: Workers | None) -> Check:
    token = uuid.uuid4().hex
    # A store ignores such keys, so neither a running job nor a later one is disturbed.
    replies = f"lock/{token}-{{}}.partial"
    key, probe = replies.format("driver"), token.encode()
    try:
        found = find_store(url)
        holds = "no store yet" if found is None else f"a store of {pluralize(found.graphs, 'graph')}"
        with _left_as_found(objects := objects_at(url), token):
            objects.put(key, probe)
            if objects.get(key) != probe:
                return Check("store", False, f"{url}: does not give back what was written")
            if not objects.is_local and not objects.refuses_overwrite(key):
                holds += ", and no conditional write, so do not start two jobs on it at one moment"
            if workers is None:
                return Check("store", True, f"the driver can read and write {url}, which has {holds}")
            objects.put(key, probe)
            return _judged(
                "store",
                workers.on_each(self_check.answer_probe, url, key, probe, replies),
                lambda reply: None if objects.get(reply) == probe else "the driver does not see what a worker wrote",
                f"the driver and every worker can read and write {url}, which has {holds}",
            )
    except FAULTS as error:
        return Check("store", False, str(error))


@contextmanager
def _left_as_found(objects: Objects, token: str) -> Iterator[None]:
    made, folder = [], os.path.join(objects.url, "lock")
    while objects.is_local and not os.path.lexists(folder):
        made.append(folder)
        folder = os.path.dirname(folder)
    try:
        yield
    finally:
        with suppress(*FAULTS):
            for name in objects.children("lock"):
                if name.startswith(token):
                    objects.delete(f"lock/{name}")
            for folder in made:
                os.rmdir(folder)
