"""Results, brought to the driver in the background and several at a time."""

import asyncio
import concurrent.futures
from dataclasses import dataclass
from typing import Any

from distributed import Client, Future
from distributed.client import done_callback

LINGER_SECONDS = 0.2


@dataclass(frozen=True)
class Fetched:
    value: Any = None
    error: BaseException | None = None


class Fetcher:
    """While over `backlog` tasks are unfinished the workers have enough to do, and a result waits for company.

    Dask makes one request of all the results that are asked for at one moment.
    """

    def __init__(self, client: Client) -> None:
        self.backlog = 0
        self._client: Any = client
        self._unfinished = 0
        self._departure: asyncio.Event | None = None

    def fetch(self, future: Future) -> concurrent.futures.Future[Fetched]:
        return asyncio.run_coroutine_threadsafe(self._fetched(future), self._client.loop.asyncio_loop)

    async def _fetched(self, future: Future) -> Fetched:
        self._unfinished += 1
        try:
            await done_callback(future, lambda _: None)
        finally:
            self._unfinished -= 1
        if self._unfinished > self.backlog:
            await self._next_departure().wait()
        else:
            self._depart()
        # The request is shared, and to cancel it would fail the others in it.
        return await asyncio.shield(self._gathered(future))

    async def _gathered(self, future: Future) -> Fetched:
        try:
            return Fetched(await self._client.gather(future, asynchronous=True))
        except Exception as error:
            return Fetched(error=error)

    def _next_departure(self) -> asyncio.Event:
        if self._departure is None:
            self._departure = asyncio.Event()
            asyncio.get_running_loop().call_later(LINGER_SECONDS, self._depart)
        return self._departure

    def _depart(self) -> None:
        if self._departure is not None:
            self._departure.set()
            self._departure = None
