"""The scales of a fitted metric. A store keeps them, so that adding a graph moves no stored distance."""

import logging

from graphon_dask.errors import abbreviate
from graphon_dask.methods.descriptors.profile_scales import Scales
from graphon_dask.methods.seeds import fixed_sample
from graphon_dask.methods.versions import all_versions, changed_recipes
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.record_columns import Records
from graphon_dask.store.schema import StoredScales
from graphon_dask.store.tiles import without_distance

log = logging.getLogger("graphon_dask")

# Scales from fewer graphs are crude, and are made again at every change.
FEW_GRAPHS = 16
# The factor by which a collection may grow or shrink before its scales are made again.
GROWTH = 1.5
# The graphs whose hashes are kept, to tell how much of the collection has been replaced.
SAMPLED_HASHES = 64


def scales_still_serve(scales: StoredScales, records: Records, may_be_outgrown: bool) -> bool:
    """Say whether kept scales are still to be used.

    A new version of any recipe ends them, so that a store which has been upgraded equals a fresh one.
    """
    if changed_recipes(scales.versions):
        return False
    if may_be_outgrown:
        return True
    present = set(records.column("graph_hash").tolist())
    share_remaining = sum(sampled.encode() in present for sampled in scales.sample_hashes) / len(scales.sample_hashes)
    if scales.graphs < FEW_GRAPHS:
        return share_remaining == 1 and len(records) == scales.graphs
    return share_remaining >= 1 / GROWTH and 1 / GROWTH < len(records) / scales.graphs < GROWTH


def keep_scales(store: OpenStore, values: Scales) -> None:
    """Replace a store's scales, with a notice if they change, and drop the tiles that were made with the old ones."""
    old = store.attributes.scales
    has_changed = old is None or old.values != values
    if old is not None and has_changed:
        log.warning("%s They are made again, so every profile distance changes a little.", _why_refitted(old))
    if not store.is_locked:
        return
    if has_changed and "scales" in (store.attributes.distance_key or {}):
        store.snapshot = without_distance(store.snapshot)
    hashes = [store.records[row].graph_hash for row in fixed_sample(len(store.records), SAMPLED_HASHES)]
    store.commit(scales=StoredScales(values, len(store.records), hashes, all_versions()))


def _why_refitted(old: StoredScales) -> str:
    if recipes := changed_recipes(old.versions):
        return f"The profile's scales were made under another version of {abbreviate(recipes)}."
    return f"The collection has outgrown the profile's scales, which came from {old.graphs:,} graphs."
