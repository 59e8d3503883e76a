"""The bytes under a store: its keys on a disk or at a URL, the encoding of its chunks, and its lock."""
