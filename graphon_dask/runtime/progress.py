"""Progress on standard error: a bar on a terminal, plain lines otherwise."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger("graphon_dask")


@contextmanager
def progress(label: str | None, total: int, unit: str) -> Iterator[Callable[[int], object]]:
    """Yields a function to call with each amount of work done. Silent unless the logger shows INFO."""
    if label is None or total < 2 or not log.isEnabledFor(logging.INFO):
        yield lambda amount: None
    elif sys.stderr.isatty():
        from tqdm import tqdm

        with tqdm(desc=label, total=total, unit=f" {unit}", dynamic_ncols=True) as bar:
            yield bar.update
    else:
        done, shown = 0, time.monotonic()

        def advance(amount: int) -> None:
            nonlocal done, shown
            done += amount
            if amount and (done >= total or time.monotonic() - shown > 5):
                shown = time.monotonic()
                log.info("%s: %s of %s %s", label, f"{done:,}", f"{total:,}", unit)

        yield advance
