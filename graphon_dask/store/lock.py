"""One writer at a time, and no waiting on a dead one."""

import hashlib
import os
import shutil
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import filelock

from graphon_dask.errors import InputError, StorageError, remote_faults
from graphon_dask.store.objects import Objects

OWNER, HEARTBEAT = "lock/owner", "lock/pulse"
HEARTBEAT_SECONDS = 2.0


def _busy(url: str) -> InputError:
    return InputError(f"{url}: another job is writing to this store. Wait for it to end, or use another --store.")


@contextmanager
def write_lock(objects: Objects) -> Iterator[str]:
    """Hold the store. Yields the token that every write must show."""
    token = uuid.uuid4().hex
    with _file_lock(objects.url) if objects.is_local else _lease(objects, token):
        try:
            if objects.is_local:
                objects.put(OWNER, token.encode())
            yield token
        finally:
            with suppress(OSError, StorageError):
                if objects.get(OWNER) == token.encode():
                    objects.delete(OWNER)


def check_owner(objects: Objects, token: str | None) -> None:
    """Stop a write by a task that has outlived its job, or that sees another folder at the store's path."""
    if token is None or objects.get(OWNER) != token.encode():
        raise InputError(
            f"{objects.url}: this job does not hold the store. Another job has taken it over, or a worker sees "
            "a different folder at this path. Use storage that all workers share, and run the job again."
        )


@contextmanager
def _file_lock(folder: str) -> Iterator[None]:
    """The system releases this lock when its process dies."""
    existed = os.path.isdir(folder)
    lock = filelock.FileLock(os.path.join(folder, "lock", "file"), blocking=False)
    try:
        os.makedirs(os.path.join(folder, "lock"), exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise _busy(folder) from None
    except OSError as error:
        raise InputError(f"{folder}: cannot write here ({error.strerror}). Choose another --store.") from None
    try:
        yield
    finally:
        # A job that stored nothing leaves nothing.
        with suppress(OSError):
            if os.listdir(folder) == ["lock"]:
                shutil.rmtree(os.path.join(folder, "lock") if existed else folder)
        lock.release()


@contextmanager
def _lease(objects: Objects, token: str) -> Iterator[None]:
    """An owner shows that it lives by rewriting its pulse. No two clocks are compared."""
    with remote_faults(objects.url):
        while (owner := objects.claim(OWNER, token.encode())) != token.encode():
            if owner is not None and _take_over(objects, owner, token.encode()):
                break
    stop = threading.Event()

    def beat() -> None:
        while not stop.wait(HEARTBEAT_SECONDS):
            # Whatever the storage library raises, the next pulse may get through.
            with suppress(Exception):
                objects.put(HEARTBEAT, f"{token} {time.time()}".encode())

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def takeover_key(dead: bytes) -> str:
    """The key for which the would-be heirs of one token compete."""
    return f"lock/heir-{hashlib.sha256(dead).hexdigest()[:32]}"


def _take_over(objects: Objects, owner: bytes, token: bytes) -> bool:
    """Take the store from an owner that has died. False if it lets go, and an error if it or another heir lives."""
    claims, last = [], owner
    # An heir may die in turn before it has put its name to the store.
    while last != token:
        if not _stays_silent(objects, owner):
            return False
        claims.append(takeover_key(last))
        if (heir := objects.claim(claims[-1], token)) is None:
            return False
        last = heir
    is_ours = objects.get(OWNER) == owner
    if is_ours:
        objects.put(OWNER, token)
    for key in claims:
        objects.delete(key)
    return is_ours


def _stays_silent(objects: Objects, owner: bytes) -> bool:
    """False if the store changes hands meanwhile."""
    pulse, deadline = objects.get(HEARTBEAT), time.monotonic() + 5 * HEARTBEAT_SECONDS
    while time.monotonic() < deadline:
        time.sleep(HEARTBEAT_SECONDS / 4)
        if objects.get(HEARTBEAT) != pulse:
            raise _busy(objects.url)
        if objects.get(OWNER) != owner:
            return False
    return True
