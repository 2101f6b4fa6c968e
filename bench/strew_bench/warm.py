"""Makes free memory quick to use on a virtual machine, for a few seconds.

A guest may hand each free 2 MiB block back to its host two seconds after it was freed. Touching it
again then costs several times as much as decrypting it, whichever tool does so. The kernel hands
back no smaller pieces, and gives those out first.
"""

import mmap
import os
from collections.abc import Iterator
from contextlib import contextmanager

from .files import KIB, MIB

STRIDE = 256 * KIB


@contextmanager
def warm_memory(size: int) -> Iterator[None]:
    """Touches `size` bytes, and frees all of them but one page in each stride."""
    with open(os.memfd_create("warm"), "wb", buffering=0) as file:
        zeros = bytes(MIB)
        for _ in range(size // MIB):
            file.write(zeros)
        with mmap.mmap(file.fileno(), 0) as memory:
            for start in range(0, len(memory), STRIDE):
                memory.madvise(mmap.MADV_REMOVE, start + mmap.PAGESIZE, STRIDE - mmap.PAGESIZE)
        yield
