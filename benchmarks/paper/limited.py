"""Work in a process of its own, on one thread, with a time limit."""

import multiprocessing
import os
import signal
from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import threadpool_limits

TIMED_OUT = "timed out"
CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload(["benchmarks.paper.clustering", "benchmarks.paper.testing"])


def _child(pipe, seconds, function, arguments):
    # The alarm's default action ends the process even inside compiled code.
    signal.alarm(seconds)
    with threadpool_limits(1):
        result = function(*arguments)
    signal.alarm(0)
    pipe.send(result)


def limited(seconds, function, *arguments):
    """The function's result, or TIMED_OUT. 0 seconds is no limit. Any other failure stops the run."""
    ours, theirs = CONTEXT.Pipe(duplex=False)
    process = CONTEXT.Process(target=_child, args=(theirs, seconds, function, arguments))
    process.start()
    theirs.close()
    try:
        return ours.recv()
    except EOFError:
        process.join()
        if process.exitcode != -signal.SIGALRM:
            raise RuntimeError(f"{function.__name__} ended with status {process.exitcode}") from None
        return TIMED_OUT
    finally:
        process.join()


def on_cores(function, calls):
    """Each call's result by its arguments, with as many running at once as there are cores."""
    calls = list(calls)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return dict(zip(calls, pool.map(lambda call: function(*call), calls), strict=True))
