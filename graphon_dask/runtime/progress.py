"""Progress on standard error: a bar on a terminal, plain lines otherwise."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger("graphon_dask")

# Away from a terminal, the least time between two lines of progress.
LINE_SECONDS = 5


@contextmanager
def progress(label: str | None, total: int, unit: str) -> Iterator[Callable[[int], object]]:
    """Show the progress of `total` units of work. Yields a function to call with each amount that is done.

    It is silent if there is no label, or the logger does not show INFO.
    """
    if label is None or total < 2 or not log.isEnabledFor(logging.INFO):
        yield lambda amount: None
    elif sys.stderr.isatty():
        from tqdm import tqdm

        with tqdm(desc=label, total=total, unit=f" {unit}", dynamic_ncols=True) as bar:
            yield bar.update
    else:
        done = 0
        logged_at = time.monotonic()

        def advance(amount: int) -> None:
            nonlocal done, logged_at
            done += amount
            if amount and (done >= total or time.monotonic() - logged_at > LINE_SECONDS):
                logged_at = time.monotonic()
                log.info("%s: %s of %s %s", label, f"{done:,}", f"{total:,}", unit)

        yield advance
