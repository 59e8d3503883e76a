"""The first stage: bring the store's histograms up to date with the inputs."""

import json
import logging
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from distributed import Future, KilledWorker

from graphon_dask.errors import InputError, JobError, counted, some
from graphon_dask.graph import MUCH_ALIKE
from graphon_dask.options.commands import PARSING
from graphon_dask.readers.collection import OR_SKIP, Notes, find_sources
from graphon_dask.readers.sources.discover import absolute
from graphon_dask.report.advice import ignored_weights
from graphon_dask.runtime.forks import LARGE_BYTES
from graphon_dask.runtime.progress import progress
from graphon_dask.runtime.workers import Session
from graphon_dask.stages.ingest.creation import plan_store
from graphon_dask.stages.ingest.ledger import Ledger, name_taken, stored_source
from graphon_dask.stages.ingest.reading import Outcome, Parcel, ReadJob, batches, cost, outcomes_of, read_batch
from graphon_dask.stages.ingest.writing import RowWriter
from graphon_dask.store.results import Result, drop_results, load_result, result_keys, save_result
from graphon_dask.store.rows import Audit, audit_chunk
from graphon_dask.store.schema import fingerprint
from graphon_dask.store.snapshot import Store

log = logging.getLogger("graphon_dask")

Part = tuple[Outcome, Future]


def update_histograms(session: Session, for_distances: bool = False) -> dict[str, Any]:
    """Leaves `session.store` whole and committed, and `session.records` with a record for each row."""
    settings = session.settings
    sources = find_sources(settings)
    session.will_read(sources)
    exists = session.open_for_graphs()
    session.is_large |= sum(map(cost, sources)) > LARGE_BYTES
    if not exists:
        session.store = plan_store(session, sources)
    elif settings.chunk_size not in (None, size := session.store.attributes["chunk_size"]):
        log.warning("--chunk-size has no effect on a store that exists; this one keeps %d.", size)
    audits = audit_rows(session)
    ingestion = _Ingestion(session, {row for audit in audits for row in audit.lost})
    for chunk, audit in enumerate(audits):
        if audit.lost or audit.stale:
            log.warning("Chunk %d of the store's graphs is damaged or half written; rebuilding it.", chunk)
            ingestion.writer.rewrite(chunk)
    sources, jobs = ingestion.ledger.plan(sources, settings.given(PARSING), session.url)
    # Each new file is taken for one graph. The distances check again, once the graphs are counted.
    expected = session.store.graphs + sum(job.source.name not in ingestion.ledger.rows_of for job in jobs)
    may_skip = settings.on_error == "skip" or session.store.attributes["min_nodes"]
    session.store.check_room(expected, "histogram", *["distance"] * (for_distances and not may_skip))
    ingestion.run(jobs)
    given = {source.name for source in sources}
    if sources and (others := [record.name for record in session.records if record.source not in given]):
        log.warning("The store also holds %s from other inputs: %s.", counted(len(others), "graph"), some(others))
    skipped = [entry for entry in ingestion.skipped if not sources or entry["source"] in given]
    _report_skipped(skipped)
    if notice := ignored_weights(session.records):
        log.warning(notice)
    if unfinished := session.store.attributes["unfinished_inputs"]:
        log.warning(
            "An earlier run stopped before it had read all of %s. Give it as INPUT to finish.", some(unfinished)
        )
    m = session.store.graphs
    counts = {"graphs": m, "computed": ingestion.computed, "reused": m - ingestion.computed, "skipped": len(skipped)}
    return counts | {"n0": session.store.n0, "skipped_graphs": [{k: e[k] for k in ("name", "reason")} for e in skipped]}


def audit_rows(session: Session) -> list[Audit]:
    """Check every chunk of rows, and set `session.records`."""
    calls = [(session.store, chunk) for chunk in range(len(session.store.blocks("name")))]
    audits = session.map(audit_chunk, calls)
    session.records = [record for audit in audits for record in audit.records]
    return audits


def stored_skips(store: Store) -> list[dict[str, str]]:
    results = [load_result(store, key) for key in result_keys(store, "skipped")[-1:]]
    return [json.loads(text) for result in results if result for text in result.arrays["entry"]]


def _report_skipped(skipped: list[dict[str, str]], most: int = 20) -> None:
    for entry in skipped[:most]:
        log.warning("Skipped %r: %s", entry["name"], entry["reason"])
    if len(skipped) > most:
        log.warning("Skipped %s more; `graphon-dask info --json` lists them.", f"{len(skipped) - most:,}")


class _Ingestion:
    def __init__(self, session: Session, lost: set[int]) -> None:
        self.session = session
        self.ledger = Ledger(session.records, lost)
        self.writer = RowWriter(session)
        self.notes = Notes()
        self.computed = 0
        self.skips: dict[str, list[dict[str, str]]] = defaultdict(list)
        for entry in stored_skips(session.store):
            self.skips[entry["source"]].append(entry)

    @property
    def skipped(self) -> list[dict[str, str]]:
        return [entry for entries in self.skips.values() for entry in entries]

    def _set_skips(self, source: str, reasons: dict[str, str]) -> None:
        self.skips[source] = [{"name": name, "source": source, "reason": why} for name, why in reasons.items()]

    def run(self, jobs: list[ReadJob]) -> None:
        session = self.session
        inputs = [absolute(path) for path in session.settings.inputs]
        before, earlier_skips = session.store.attributes["unfinished_inputs"], self.skipped
        others = [path for path in before if path not in inputs]
        session.store = session.store.changed(unfinished_inputs=others + inputs)
        try:
            for job, parts in self._read(jobs):
                self._take(job, parts)
        except InputError:
            self.writer.finish(partial_chunks=False)
            raise
        self.writer.finish(partial_chunks=True)
        self.notes.report()
        self._check_whole()
        read = list(
            dict.fromkeys(session.store.attributes["inputs"] + inputs * bool(self.computed or others != before))
        )
        session.store = session.store.changed(inputs=read, unfinished_inputs=others)
        if self.writer.committed_at or others != before:
            session.store = session.store.commit()
        if self.skipped != earlier_skips:
            self._save_skips()

    def _read(self, jobs: list[ReadJob]) -> Iterator[tuple[ReadJob, list[Part]]]:
        """Each job with the outcomes of its parts, in order, while later batches run ahead."""
        session = self.session
        settings = session.reading_settings()
        waiting = iter(batches(jobs, session.threads) if jobs else ())
        running: deque[tuple[list[ReadJob], Future, Future]] = deque()
        parts: list[Part] = []
        with progress("Histograms", len(jobs), "files") as advance:
            while jobs:
                for run in islice(waiting, 16 * session.threads + 16 - len(running)):
                    batch = session.submit(read_batch, Parcel(run), settings)
                    running.append((run, batch, session.submit(outcomes_of, batch)))
                if not running:
                    return
                run, batch, outcomes = running.popleft()
                for job, outcome in zip(run, self._outcomes(run, outcomes), strict=True):
                    parts.append((outcome, batch))
                    if len(parts) == job.parts:
                        yield job, parts
                        parts = []
                        advance(1)

    def _outcomes(self, run: list[ReadJob], future: Future) -> list[Outcome]:
        try:
            return self.writer.result_of(future)
        except KilledWorker:
            largest = max((job.source for job in run), key=cost)
            raise JobError(
                f"workers died in turn while reading {largest.location} ({largest.size / 1e9:.2f} GB on disk), "
                "most likely for lack of memory"
            ) from None

    def _take(self, job: ReadJob, parts: list[Part]) -> None:
        source, ledger, records = job.source, self.ledger, self.session.records
        if error := next((outcome.error for outcome, _ in parts if outcome.error), None):
            if self.session.settings.on_error == "stop":
                raise InputError(error + OR_SKIP)
            kept = " The store keeps what it read earlier." if ledger.rows_of.get(source.name) else ""
            self._set_skips(source.name, {source.name: error + kept})
            return
        files, digest = [vars(file) for file in source.files], parts[0][0].digest
        if digest == job.unless:
            for row in ledger.rows_of[source.name]:
                self.writer.place(row, replace(records[row], files=files), None)
            self.skips[source.name] = [entry for entry in self.skips[source.name] if entry["name"] != source.name]
            return
        names = {record.name for outcome, _ in parts for record in outcome.records}
        ledger.check_replacement(source, digest, names)
        self._set_skips(source.name, {name: why for outcome, _ in parts for name, why in outcome.skipped.items()})
        origin: dict[str, Any] = {
            "source": source.name,
            "files": files,
            "digest": digest,
            "parsing": job.parsing,
            "siblings": len(names),
        }
        for outcome, batch in parts:
            for read, notes in zip(outcome.records, outcome.notes, strict=True):
                record = replace(read, **origin)
                row = ledger.row_of.setdefault(record.name, len(records))
                if row < len(records) and records[row].source not in ("", source.name):
                    raise name_taken(replace(source, name=record.name), stored_source(records[row]).location)
                if row in ledger.lost or records[row : row + 1] != [record]:
                    self.writer.place(row, record, batch)
                    self.notes.add(record.name, {note: count for note, count in notes.items() if note != MUCH_ALIKE})
                    ledger.lost.discard(row)
                    self.computed += 1

    def _check_whole(self) -> None:
        session = self.session
        if lost := [session.records[row].name or f"row {row}" for row in sorted(self.ledger.lost)]:
            raise InputError(
                f"{session.url}: is damaged, and {some(lost)} could not be rebuilt. Give the files that "
                "they came from as INPUT, or use a new --store."
            )
        if not session.records:
            _report_skipped(self.skipped)
            raise InputError(
                f"{some(session.settings.inputs)}: every graph was skipped. Mend the files or the options."
            )

    def _save_skips(self) -> None:
        store = self.session.store
        store = drop_results(store, result_keys(store, "skipped"))
        if texts := [json.dumps(entry) for entry in self.skipped]:
            settings = {"kind": "skipped", "data": fingerprint("".join(texts).encode())}
            store = save_result(store, Result(settings, arrays={"entry": np.array(texts, object)}))
        self.session.store = store
