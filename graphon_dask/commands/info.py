"""`info`: what a store holds and lacks. Every chunk is read and checked; nothing is written."""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from typing import Any

from graphon_dask.errors import abbreviate, pluralize
from graphon_dask.methods.versions import ARRAY_RECIPES, changed_recipes
from graphon_dask.options.maintenance import InfoOptions
from graphon_dask.report.answers import CommandResult
from graphon_dask.store.excluded import removed_graphs, skipped_graphs
from graphon_dask.store.lists import LISTS
from graphon_dask.store.migration import checked_results
from graphon_dask.store.open_store import read_store
from graphon_dask.store.record_columns import Records
from graphon_dask.store.results import result_keys
from graphon_dask.store.rows import audit_chunk, audited_records
from graphon_dask.store.snapshot import Snapshot
from graphon_dask.store.tiles import is_whole


@dataclass(frozen=True, kw_only=True)
class Contents:
    """What a store holds. The fields are the keys of `info --json`."""

    format_version: int
    graphs: int
    histogram_settings: dict[str, Any]
    metric: str | None
    normalize: str | None
    nodes: int
    edges: int
    distance_tiles: int
    distance_tiles_done: int
    damaged: list[str]
    unfinished_inputs: list[str]
    skipped_graphs: list[dict[str, str]]
    removed: list[str]
    # For each graph that has any, each note with its count.
    notes: dict[str, dict[str, int]]
    results: list[dict[str, Any]]
    # The recipes by another version of which some rows, or the distances, were made.
    outdated: list[str]

    def lines(self) -> list[str]:
        """Describe the store for the terminal."""
        lines = [
            f"{pluralize(self.graphs, 'graph')}, {self.nodes:,} nodes, {self.edges:,} edges "
            f"(format version {self.format_version}).",
            self._histograms_line(),
            self._distances_line(),
            *map(_result_line, self.results),
        ]
        noted = defaultdict(list)
        for name, notes in self.notes.items():
            for note in notes:
                noted[note].append(name)
        lines += [f"Note on {abbreviate(names, 3)}: {note}." for note, names in noted.items()]
        lines += [f"Not all read yet: {path}" for path in self.unfinished_inputs]
        if self.skipped_graphs:
            lines.append(f"Skipped: {pluralize(len(self.skipped_graphs), 'graph')}; --json gives the reasons.")
        if self.removed:
            lines.append(f"Removed, and kept out: {abbreviate(self.removed)}.")
        if self.outdated:
            lines.append(f"From another version of {abbreviate(self.outdated)}; made again when next needed.")
        if self.damaged:
            lines.append(f"Damaged: {', '.join(self.damaged)}. Run `graphon-dask distances` on the store to rebuild.")
        return lines

    def _histograms_line(self) -> str:
        settings = self.histogram_settings
        parts = [f"n0 = {settings['n0']}", f"{settings['binning']} binning"]
        if settings["keep_density"]:
            parts.append(f"density {settings['keep_density']} kept")
        if settings["weighted"]:
            parts.append("weighted")
        return f"Histograms: {', '.join(parts)}."

    def _distances_line(self) -> str:
        if self.metric is None:
            return "Distances: none yet."
        name = self.metric
        if self.normalize:
            name += ", normalised by density"
        if self.distance_tiles_done == self.distance_tiles:
            return f"Distances ({name}): complete."
        return f"Distances ({name}): {self.distance_tiles_done} of {self.distance_tiles} tiles done."


def _result_line(result: dict[str, Any]) -> str:
    """Give a result's settings, and say if it is out of date."""
    hidden = ("path", "current", "kind", "data", "rows", "scales", "versions")
    settings = ", ".join(f"{key} = {value}" for key, value in result.items() if key not in hidden and value is not None)
    line = f"{result['path']}: {settings}"
    if recipes := changed_recipes(result["versions"]):
        return f"{line} (from another version of {abbreviate(recipes)})"
    if not result["current"]:
        return f"{line} (the graphs have changed since)"
    return line


def run(options: InfoOptions) -> CommandResult:
    contents = _read_contents(read_store(options.store, may_be_empty=True))
    keys = asdict(contents)
    keys |= keys.pop("histogram_settings")
    return CommandResult(keys, contents.lines())


def _read_contents(store: Snapshot) -> Contents:
    """Read and check every chunk of a store."""
    attributes = store.attributes
    audits = [audit_chunk(store, chunk) for chunk in range(len(store.blocks("name")))]
    records = audited_records(audits)
    damaged = [f"graphs chunk {chunk}" for chunk, audit in enumerate(audits) if audit.needs_rewrite]
    tiles = _tile_states(store)
    damaged += [f"distance chunk {index}" for index, state in tiles.items() if state == "damaged"]
    return Contents(
        format_version=attributes.format_version,
        graphs=store.graphs,
        histogram_settings=attributes.histogram_settings(),
        metric=attributes.metric,
        normalize=attributes.normalize,
        nodes=int(records.n_nodes.clip(0).sum()),
        edges=int(records.n_edges.clip(0).sum()),
        distance_tiles=len(store.blocks("distance")) ** 2,
        distance_tiles_done=sum(state == "whole" for state in tiles.values()),
        damaged=damaged,
        unfinished_inputs=attributes.unfinished_inputs,
        skipped_graphs=[{"name": entry.name, "reason": entry.reason} for entry in skipped_graphs(store)],
        removed=[record.name for record in removed_graphs(store, records)],
        notes={record.name: record.notes for record in records if record.notes},
        results=_results(store, records),
        outdated=_outdated_recipes(store, records),
    )


def _results(store: Snapshot, records: Records) -> list[dict[str, Any]]:
    """List each result's settings, and whether this version made it from the graphs as they are."""
    entries = checked_results(store, records)
    data = records.data_version()
    results = []
    for key in result_keys(store):
        settings = entries[key].settings
        if settings["kind"] not in LISTS:
            is_current = settings["data"] == data and not changed_recipes(settings["versions"])
            results.append({"path": f"results/{key}", "current": is_current, **settings})
    return results


def _outdated_recipes(store: Snapshot, records: Records) -> list[str]:
    """List the recipes by another version of which any row, or the distances, were made."""
    recipes: set[str] = set()
    for treatment in records.treatments():
        arrays = ["histogram", *treatment.descriptors]
        recipes.update(ARRAY_RECIPES[array] for array in arrays if not treatment.has([array]))
    if store.attributes.distance_key:
        recipes.update(changed_recipes(store.attributes.distance_key["versions"]))
    return sorted(recipes)


def _tile_states(store: Snapshot) -> dict[tuple[int, int], str]:
    """Read every tile, and say whether it is whole, unfinished or damaged."""

    def state(index: tuple[int, int]) -> str:
        tile = store.read_chunk("distance", *index)
        if tile is None:
            return "damaged"
        return "whole" if is_whole(tile) else "unfinished"

    count = len(store.blocks("distance")) if store.attributes.metric else 0
    indices = [(i, j) for i in range(count) for j in range(count)]
    with ThreadPoolExecutor(4) as pool:
        return dict(zip(indices, pool.map(state, indices), strict=True))
