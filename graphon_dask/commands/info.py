"""What a store holds and lacks. Every chunk is read and checked; nothing is written."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

from graphon_dask.options.commands import SHAPING
from graphon_dask.runtime.workers import Session, data_version
from graphon_dask.stages.ingest.ingestion import stored_skips
from graphon_dask.store.results import result_keys
from graphon_dask.store.rows import audit_chunk
from graphon_dask.store.snapshot import Store
from graphon_dask.store.tiles import is_whole


def info(session: Session) -> dict[str, Any]:
    session.open_to_read(may_be_empty=True)
    store, attributes = session.store, session.store.attributes
    audits = [audit_chunk(store, chunk) for chunk in range(len(store.blocks("name")))]
    records = [record for audit in audits for record in audit.records]
    damaged = [f"graphs chunk {chunk}" for chunk, audit in enumerate(audits) if audit.lost or audit.stale]
    tiles = _tile_states(store)
    damaged += [f"distance chunk {index}" for index, state in tiles.items() if state == "damaged"]
    results, data = [], data_version(records)
    for key in result_keys(store):
        entry = attributes["results"][key]
        if entry["settings"]["kind"] != "skipped":
            results.append(
                {"path": f"results/{key}", "current": entry["settings"]["data"] == data, **entry["settings"]}
            )
    return {
        **{name: attributes[name] for name in ("format_version", "graphs", *SHAPING, "metric", "normalize")},
        "nodes": sum(max(record.n_nodes, 0) for record in records),
        "edges": sum(max(record.n_edges, 0) for record in records),
        "distance_tiles": len(store.blocks("distance")) ** 2,
        "distance_tiles_done": sum(state == "whole" for state in tiles.values()),
        "damaged": damaged,
        "unfinished_inputs": attributes["unfinished_inputs"],
        "skipped_graphs": [{key: entry[key] for key in ("name", "reason")} for entry in stored_skips(store)],
        "results": results,
    }


def _tile_states(store: Store) -> dict[tuple[int, int], str]:
    def state(index: tuple[int, int]) -> str:
        tile = store.read_chunk("distance", *index)
        return "damaged" if tile is None else "whole" if is_whole(tile) else "unfinished"

    count = len(store.blocks("distance")) if store.attributes["metric"] else 0
    indices = [(i, j) for i in range(count) for j in range(count)]
    with ThreadPoolExecutor(4) as pool:
        return dict(zip(indices, pool.map(state, indices), strict=True))
