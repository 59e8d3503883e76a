"""Dask's peer-to-peer shuffle, for values of any kind.

Each value travels as one cell of a DataFrame, so Dask moves a few large cells and never looks at a row. It keeps them
on the workers' disks until their consumers run, and starts again if a worker is lost.
"""

import pickle
import uuid
from collections.abc import Callable, Sequence
from typing import Any

import dask
import dask.dataframe as dd
import pandas as pd
import pyarrow as pa
from distributed import Client, Future

from graphon_dask.runtime.checks import WorkerChecks
from graphon_dask.runtime.packing import RETRIES

# A function and its arguments.
Call = tuple[Callable[..., Any], tuple]


def shuffle(client: Client, checks: WorkerChecks, producers: list[Call], consumers: list[Call]) -> list[Future]:
    """Run the producers, each of which returns a value for every consumer, and then the consumers.

    A consumer is given the list of its values, in any order, before its own arguments. Returns the consumers' futures,
    which finish in about their order.
    """
    token = uuid.uuid4().hex
    # Dask gives each worker a range of the partitions, so the consumers are dealt round those ranges.
    n_workers = max(len(client.nthreads()), 1)
    consumer_at = sorted(range(len(consumers)), key=lambda consumer: consumer % n_workers)
    # Packed, so that Dask does not search the arguments for its own objects.
    packed = [pickle.dumps((checks, consumer_at, *call)) for call in producers]
    cells = dd.from_map(_produce, packed, args=[token], meta=_as_frame([]), enforce_metadata=False, label="deal_rows")
    last = len(consumers) - 1
    routed = cells.set_index("partition", divisions=[*range(len(consumers)), last], shuffle_method="p2p")
    tasks = {}
    for place, (consumer, partition) in enumerate(zip(consumer_at, routed.to_delayed(), strict=True)):
        call = pickle.dumps((checks, *consumers[consumer]))
        tasks[consumer] = dask.delayed(_consume)(partition, call, dask_key_name=(f"read_batch-{token}", place))

    def priority(key: Any) -> int:
        # Every task that belongs to a partition has its number in its key.
        place = key[-1] if isinstance(key, tuple) else 0
        return -consumer_at[place] if isinstance(place, int) and place <= last else 0

    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}), dask.annotate(priority=priority):
        return client.compute([tasks[consumer] for consumer in range(len(consumers))], retries=RETRIES)


def _as_frame(values: Sequence[Any]) -> pd.DataFrame:
    cells = pa.array([pickle.dumps(value, pickle.HIGHEST_PROTOCOL) for value in values], pa.large_binary())
    return pd.DataFrame(
        {"partition": pd.array(range(len(values)), "int64"), "value": pd.arrays.ArrowExtensionArray(cells)}
    )


def _produce(packed: bytes, _token: str) -> pd.DataFrame:
    checks, consumer_at, function, arguments = pickle.loads(packed)
    checks.check_before_task()
    values = function(*arguments)
    return _as_frame([values[consumer] for consumer in consumer_at])


def _consume(partition: pd.DataFrame, packed: bytes) -> Any:
    checks, function, arguments = pickle.loads(packed)
    checks.check_before_task()
    return function([pickle.loads(cell.as_buffer()) for cell in pa.array(partition["value"])], *arguments)
