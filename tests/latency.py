"""Two one-thread workers read 2,000 small files from a mock S3 that adds 200 ms to each request.

python tests/latency.py prints the most reads of inputs that were being delayed at once, and all requests.
"""

import json
import os
import subprocess
import time
from collections import Counter

from distributed import Client
from samples import PROGRAM, DaskProcesses
from servers import MockS3

FILES = 2000

if __name__ == "__main__":
    with MockS3() as s3:
        os.environ.update(s3.environment)
        for number in range(FILES):
            s3.put(f"nets/g{number}.txt", "".join(f"{i} {i + 1}\n" for i in range(20 + number % 50)).encode())
        s3.meddle = lambda *_: time.sleep(0.2)
        # The workers' check of a sample would make up the number by itself.
        s3.is_counted = lambda method, path: method == "GET" and path.startswith("nets/")
        with DaskProcesses(workers=2) as cluster:
            with Client(cluster.address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
            command = [*PROGRAM, "histograms", "s3://bucket/nets", "--store", "s3://bucket/s.zarr", "--json", "--quiet"]
            for run in ("first run", "rerun"):
                s3.requests, s3.most_in_flight, start = [], 0, time.monotonic()
                done = subprocess.run([*command, "--scheduler", cluster.address], stdout=subprocess.PIPE, check=True)
                assert json.loads(done.stdout)["graphs"] == FILES
                made = Counter(f"{method} {path.partition('/')[0] or 'listing'}" for method, path in s3.requests)
                print(f"{run}: {s3.most_in_flight} in flight, {time.monotonic() - start:.0f} s, {dict(made)}")
                assert run == "rerun" or s3.most_in_flight >= 32
