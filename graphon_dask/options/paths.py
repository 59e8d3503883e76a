"""Paths and URLs as options give them."""

import os
from typing import Any

# How many requests a process may have under way at one storage service.
IN_FLIGHT = 32


def is_url(path: str) -> bool:
    return "://" in path


def absolute(path: str) -> str:
    """A local path made absolute, or a URL without its last slash."""
    path = path.removeprefix("file://")
    return path.rstrip("/") if is_url(path) else os.path.abspath(os.path.expanduser(path))


def storage_options(url: str) -> dict[str, Any]:
    """The options with which fsspec opens a URL. The user's own fsspec configuration overrides those for S3."""
    from fsspec.config import conf

    options: dict[str, Any] = {"use_listings_cache": False}
    if url.startswith(("s3://", "s3a://")):
        user_options = conf.get("s3", {}) | conf.get("s3a", {})
        # By default s3fs keeps ten connections, and asks for an object's size before it asks for the object.
        options["config_kwargs"] = {"max_pool_connections": 4 * IN_FLIGHT, **user_options.get("config_kwargs", {})}
        options["max_concurrency"] = user_options.get("max_concurrency", 1)
    return options
