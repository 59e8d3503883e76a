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
from graphon_dask.store.snapshot import find_store
from graphon_dask.store.storage.objects import Objects, objects_at
from graphon_dask.store.storage.remote_objects import RemoteObjects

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
        versions_by_worker = workers.on_each(self_check.versions)
    except FAULTS as error:
        checks = [Check("versions", True, _format_versions(self_check.versions())), Check("workers", False, str(error))]
        if options.store:
            checks.append(_check_store(absolute(options.store), None))
        return checks
    devices = " and ".join(f"{count} on {device.upper()}s" for device, count in sorted(workers.devices.items()))
    checks = [_check_versions(versions_by_worker), Check("workers", True, devices)]
    log.info("Running every kernel.")
    checks += [_check_kernel(name, workers) for name in self_check.KERNELS]
    if options.store:
        checks.append(_check_store(absolute(options.store), workers))
    return checks


def _judge_answers(name: str, answers: dict[str, Any], fault_of: Callable[[Any], str | None], if_well: str) -> Check:
    """Make one check of every worker's answer. Each fault is told once, with the workers that have it."""
    if not answers:
        return Check(name, False, "no worker answered")
    workers_with = defaultdict(list)
    for worker, answer in answers.items():
        fault = str(answer) if isinstance(answer, BaseException) else fault_of(answer)
        if fault:
            workers_with[fault].append(worker)
    if not workers_with:
        return Check(name, True, if_well)
    faults = [
        f"{fault} (on {len(addresses)} of {len(answers)} workers: {abbreviate(addresses, 3)})"
        for fault, addresses in workers_with.items()
    ]
    return Check(name, False, "; ".join(faults))


def _format_versions(versions: dict[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in versions.items())


def _check_versions(versions_by_worker: dict[str, Any]) -> Check:
    """Check that every worker has the driver's Dask. Differences in other libraries are only shown."""
    own = self_check.versions()

    def fault_of(theirs: dict[str, str]) -> str | None:
        other = {name: theirs.get(name, "none") for name in ("dask", "distributed") if theirs.get(name) != own[name]}
        if other:
            return f"has {_format_versions(other)}, and the driver {own['dask']}"
        return None

    on_workers = {pair for theirs in versions_by_worker.values() if isinstance(theirs, dict) for pair in theirs.items()}
    differences = ", ".join(f"{name} {version}" for name, version in sorted(on_workers - own.items()))
    if_well = _format_versions(own)
    if differences:
        if_well += f"; workers have {differences}"
    return _judge_answers("versions", versions_by_worker, fault_of, if_well)


def _check_kernel(name: str, workers: Workers) -> Check:
    """Check that a kernel gives on every worker what it gives on the driver's CPU."""
    expected = self_check.run_kernel(name, "cpu")
    answers = workers.on_each(self_check.run_kernel, name, workers.device)
    if_well = f"as on the driver's CPU, on {pluralize(len(answers), 'worker')}"
    return _judge_answers(name, answers, lambda answer: self_check.disagreement(name, answer, expected), if_well)


def _check_store(url: str, workers: Workers | None) -> Check:
    """Check that the driver and the workers can each read what the other writes at a store's location."""
    token = uuid.uuid4().hex
    # A store ignores such keys, so neither a running job nor a later one is disturbed.
    replies = f"lock/{token}-{{}}.partial"
    key = replies.format("driver")
    probe = token.encode()
    try:
        store = find_store(url)
        holds = "no store yet" if store is None else f"a store of {pluralize(store.graphs, 'graph')}"
        objects = objects_at(url)
        with _cleaning_up(objects, token):
            objects.put(key, probe)
            if objects.get(key) != probe:
                return Check("store", False, f"{url}: does not give back what was written")
            if isinstance(objects, RemoteObjects) and not objects.refuses_overwrite(key):
                holds += ", and no conditional write, so do not start two jobs on it at one moment"
            if workers is None:
                return Check("store", True, f"the driver can read and write {url}, which has {holds}")
            objects.put(key, probe)
            return _judge_answers(
                "store",
                workers.on_each(self_check.answer_probe, url, key, probe, replies),
                lambda reply: None if objects.get(reply) == probe else "the driver does not see what a worker wrote",
                f"the driver and every worker can read and write {url}, which has {holds}",
            )
    except FAULTS as error:
        return Check("store", False, str(error))


@contextmanager
def _cleaning_up(objects: Objects, token: str) -> Iterator[None]:
    """Afterwards, delete the probes that have this token, and any folders that were made for them."""
    new_folders = []
    folder = os.path.join(objects.url, "lock")
    while objects.is_local and not os.path.lexists(folder):
        new_folders.append(folder)
        folder = os.path.dirname(folder)
    try:
        yield
    finally:
        with suppress(*FAULTS):
            for name in objects.children("lock"):
                if name.startswith(token):
                    objects.delete(f"lock/{name}")
            for folder in new_folders:
                os.rmdir(folder)
