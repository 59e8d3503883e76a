"""One writer at a time, and no waiting on a dead one."""

import hashlib
import os
import shutil
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, cast

import filelock

from graphon_dask.errors import InputError, StorageError, remote_faults
from graphon_dask.store.storage.objects import Objects

if TYPE_CHECKING:
    from graphon_dask.store.storage.remote_objects import RemoteObjects

# The key that holds the writer's token, and the key that a writer at a URL keeps rewriting while it lives.
OWNER = "lock/owner"
HEARTBEAT = "lock/pulse"
HEARTBEAT_SECONDS = 2.0


def _busy_error(url: str) -> InputError:
    return InputError(f"{url}: another job is writing to this store. Wait for it to end, or use another --store.")


@contextmanager
def write_lock(objects: Objects) -> Iterator[str]:
    """Lock the store for writing. Yields the token that every write must show to `check_owner`."""
    token = uuid.uuid4().hex
    lock = _file_lock(objects.url) if objects.is_local else _lease(cast("RemoteObjects", objects), token)
    with lock:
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
    """Lock a store on a disk. The system releases this lock when its process dies."""
    existed = os.path.isdir(folder)
    lock = filelock.FileLock(os.path.join(folder, "lock", "file"), blocking=False)
    try:
        os.makedirs(os.path.join(folder, "lock"), exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise _busy_error(folder) from None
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
def _lease(objects: "RemoteObjects", token: str) -> Iterator[None]:
    """Lock a store at a URL, taking it over from an owner that has died.

    An owner shows that it lives by rewriting its heartbeat. No two clocks are compared.
    """
    with remote_faults(objects.url):
        while (owner := objects.claim(OWNER, token.encode())) != token.encode():
            if owner is not None and _take_over(objects, owner, token.encode()):
                break
    stop = threading.Event()

    def send_heartbeats() -> None:
        while not stop.wait(HEARTBEAT_SECONDS):
            # Whatever the storage library raises, the next heartbeat may get through.
            with suppress(Exception):
                objects.put(HEARTBEAT, f"{token} {time.time()}".encode())

    thread = threading.Thread(target=send_heartbeats, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def takeover_key(dead_token: bytes) -> str:
    """The key for which the jobs that would take over from one dead job compete."""
    return f"lock/heir-{hashlib.sha256(dead_token).hexdigest()[:32]}"


def _take_over(objects: "RemoteObjects", owner: bytes, token: bytes) -> bool:
    """Take the store from an owner that has died, and return whether that succeeded.

    It fails if the owner lets go or is replaced meanwhile. It raises if the owner or a rival shows a heartbeat.
    """
    takeover_keys = []
    claimant = owner
    # The job that wins a takeover key may die in turn before it becomes the owner. Then its own key is contested.
    while claimant != token:
        if not _stays_silent(objects, owner):
            return False
        takeover_keys.append(takeover_key(claimant))
        winner = objects.claim(takeover_keys[-1], token)
        if winner is None:
            return False
        claimant = winner
    is_ours = objects.get(OWNER) == owner
    if is_ours:
        objects.put(OWNER, token)
    for key in takeover_keys:
        objects.delete(key)
    return is_ours


def _stays_silent(objects: Objects, owner: bytes) -> bool:
    """Watch the heartbeat for five of its periods, and return True if the owner seems dead.

    Returns False if the store changes hands meanwhile, and raises if the heartbeat changes.
    """
    heartbeat = objects.get(HEARTBEAT)
    deadline = time.monotonic() + 5 * HEARTBEAT_SECONDS
    while time.monotonic() < deadline:
        time.sleep(HEARTBEAT_SECONDS / 4)
        if objects.get(HEARTBEAT) != heartbeat:
            raise _busy_error(objects.url)
        if objects.get(OWNER) != owner:
            return False
    return True
