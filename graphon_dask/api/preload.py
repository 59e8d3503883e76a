"""Imported by the fork server alone. Its workers start with all that is set up here."""

import gc
import signal
from importlib import import_module

from threadpoolctl import threadpool_limits

from graphon_dask.runtime.allocator import keep_freed_memory

# Ctrl-C is the driver's to handle.
signal.signal(signal.SIGINT, signal.SIG_IGN)
gc.disable()
import_module("graphon_dask.collection.stored")
import_module("graphon_dask.kernels.structure.lanczos")
import_module("graphon_dask.runtime.dask_workers")
threadpool_limits(1)
keep_freed_memory()
# The collector would write to every inherited object, and so copy its page into each worker.
gc.freeze()
gc.enable()
