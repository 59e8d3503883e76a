"""Run a command, and print the figures of `measure.Usage` as a last line. For Linux."""

import re
import resource
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil


def watch(pid, peaks, reads):
    """Workers are forked by a server that nobody waits for, so the system does not add up their usage."""
    while True:
        time.sleep(0.25)
        with suppress(psutil.Error, OSError, TypeError):
            for child in psutil.Process(pid).children(recursive=True):
                peaks.append(int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{child.pid}/status").read_text())[1]))
                reads[child.pid] = child.io_counters().read_chars


if __name__ == "__main__":
    peaks, reads, start = [], {}, time.perf_counter()
    process = subprocess.Popen(sys.argv[1:])
    threading.Thread(target=watch, args=(process.pid, peaks, reads), daemon=True).start()
    status, seconds = process.wait(), time.perf_counter() - start
    driver = resource.getrusage(resource.RUSAGE_CHILDREN)
    megabytes = (kibibytes * 1024 / 1e6 for kibibytes in (max([driver.ru_maxrss, *peaks]), driver.ru_maxrss))
    print(seconds, *megabytes, driver.ru_utime + driver.ru_stime, sum(reads.values()))
    sys.exit(status)
