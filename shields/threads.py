"""Spreading a batch over the cores. Kernels release the GIL, so plain threads do, and they survive a fork."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache

import numpy as np


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(work: Callable[[np.ndarray], None], which: np.ndarray, threads: int, least: int) -> None:
    """Call `work` on parts of `which`, with at least `least` items for each of at most `threads` threads."""
    parts = min(threads, len(which) // least)
    if parts <= 1:
        work(which)
        return
    bounds = [len(which) * part // parts for part in range(parts + 1)]
    others = [_pool(os.getpid()).submit(work, which[start:end]) for start, end in zip(bounds[1:], bounds[2:])]
    try:
        work(which[: bounds[1]])
    finally:
        wait(others)
    for other in others:
        other.result()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A forked child has none of its parent's threads, so each process gets its own."""
    return ThreadPoolExecutor(256, thread_name_prefix="apro-gym")
