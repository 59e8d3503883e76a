"""Paths and URLs as options give them."""

import os


def is_url(path: str) -> bool:
    return "://" in path


def absolute(path: str) -> str:
    path = path.removeprefix("file://")
    return path.rstrip("/") if is_url(path) else os.path.abspath(os.path.expanduser(path))
