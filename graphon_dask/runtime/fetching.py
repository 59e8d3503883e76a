"""Results, brought to the driver in the background and several at a time."""

import asyncio
import concurrent.futures
from typing import Any

from distributed import Client, Future

from graphon_dask.runtime.packing import TaskResult

# The longest that a finished result waits for others to share its request.
BATCH_SECONDS = 0.2


class Fetcher:
    """Brings the results of tasks to the driver in batches, on the client's event loop.

    Dask makes one request of all the results that are asked for at one moment. While more than `backlog` tasks are
    unfinished the workers have enough to do, so a result is batched with others. Otherwise it is fetched at once.
    """

    def __init__(self, client: Client) -> None:
        self.backlog = 0
        self._client: Any = client
        self._n_unfinished = 0
        self._batch_ready: asyncio.Event | None = None

    def fetch(self, future: Future) -> concurrent.futures.Future[TaskResult]:
        """Start to fetch a task's result, and return at once."""
        return asyncio.run_coroutine_threadsafe(self._wait_and_gather(future), self._client.loop.asyncio_loop)

    async def _wait_and_gather(self, future: Future) -> TaskResult:
        self._n_unfinished += 1
        try:
            while future.status == "pending":
                # This waits for the task to end in any way, and neither fetches its value nor raises its error.
                await future.exception(asynchronous=True)
        finally:
            self._n_unfinished -= 1
        if self._n_unfinished > self.backlog:
            await self._wait_for_batch()
        else:
            self._flush()
        # The request is shared, and to cancel it would fail the others in it.
        return await asyncio.shield(self._gather(future))

    async def _gather(self, future: Future) -> TaskResult:
        try:
            return TaskResult(await self._client.gather(future, asynchronous=True))
        except Exception as error:
            return TaskResult(error=error)

    async def _wait_for_batch(self) -> None:
        """Wait until the present batch is flushed, starting one if there is none."""
        if self._batch_ready is None:
            self._batch_ready = asyncio.Event()
            asyncio.get_running_loop().call_later(BATCH_SECONDS, self._flush)
        await self._batch_ready.wait()

    def _flush(self) -> None:
        """Let every result that waits in the batch be fetched now."""
        if self._batch_ready is not None:
            self._batch_ready.set()
            self._batch_ready = None
