"""Spreading a batch over the cores. Kernels release the GIL, so plain threads do, and they survive a fork."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache

import numpy as np


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(work: Callable[[np.ndarray], None], which: np.ndarray, threads: int, least: int) -> None:
    """Call `work` on parts of `which`, of at least `least` items each, in at most `threads` threads.

    The parts shrink, and a thread takes the next when it is free, since a search or a reset makes one slow.
    """
    threads = min(threads, len(which) // least)
    if threads <= 1:
        work(which)
        return
    parts: deque[np.ndarray] = deque()
    while len(which):
        size = max(len(which) // (threads + 1), least)
        size = size if len(which) >= size + least else len(which)
        parts.append(which[:size])
        which = which[size:]

    def drain() -> None:
        while True:
            try:
                part = parts.popleft()
            except IndexError:
                return
            work(part)

    others = [_pool(os.getpid()).submit(drain) for _ in range(threads - 1)]
    try:
        drain()
    finally:
        wait(others)
    for other in others:
        other.result()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A forked child has none of its parent's threads, so each process gets its own."""
    return ThreadPoolExecutor(256, thread_name_prefix="apro-gym")
