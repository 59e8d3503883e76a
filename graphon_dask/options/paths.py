"""Paths and URLs as options give them."""

import os
from typing import Any

# How many requests a process may have under way at one storage service.
IN_FLIGHT = 32


def is_url(path: str) -> bool:
    return "://" in path


def absolute(path: str) -> str:
    path = path.removeprefix("file://")
    return path.rstrip("/") if is_url(path) else os.path.abspath(os.path.expanduser(path))


def storage_options(url: str) -> dict[str, Any]:
    """What fsspec is told, beneath the user's own configuration."""
    from fsspec.config import conf

    options: dict[str, Any] = {"use_listings_cache": False}
    if url.startswith(("s3://", "s3a://")):
        own = conf.get("s3", {}) | conf.get("s3a", {})
        # By default s3fs keeps ten connections, and asks for an object's size before it asks for the object.
        options["config_kwargs"] = {"max_pool_connections": 4 * IN_FLIGHT, **own.get("config_kwargs", {})}
        options["max_concurrency"] = own.get("max_concurrency", 1)
    return options
