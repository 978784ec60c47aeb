"""Start-up time and memory, each measured in a fresh process."""

import os
import subprocess
import sys
import tempfile
import time

from apro_gym.terminal import print_table

_PROGRAM = """
import gymnasium as gym, numpy as np, apro_gym, shields
name, copies = {name!r}, {copies}
if copies == 1:
    env = shields.APROShield(gym.make(name))
else:
    env = shields.VectorAPROShield(gym.make_vec(name, copies))
env.reset(seed=0)
throttle = np.ones(env.action_space.shape, np.float32)
env.step(throttle)
print(flush=True)
for _ in range(400):
    ended = env.step(throttle)[2:4]
    if copies == 1 and any(ended):
        env.reset()
try:
    print(next(int(line.split()[1]) / 1024 for line in open("/proc/self/status") if line.startswith("VmHWM")))
except OSError:
    print("nan")
"""


def report(cold: bool) -> None:
    cases = {"1 gap": ("NarrowGap", 1), "1 lot": ("ParkingLot", 1)}
    batches = {"256 lots": ("ParkingLot", 256), "2,560 lots": ("ParkingLot", 2560)}
    rows = [[name, *_measure(*case, {})] for name, case in {**cases, **batches}.items()]
    for name, case in cases.items() if cold else ():
        with tempfile.TemporaryDirectory() as empty:
            rows.append([f"{name}, empty cache", *_measure(*case, {"APRO_CACHE_DIR": empty})])
    print_table("A fresh process (memory on Linux only)", ["", "to the first step", "peak memory"], rows)


def _measure(name: str, copies: int, variables: dict[str, str]) -> tuple[str, str]:
    command = [sys.executable, "-c", _PROGRAM.format(name=f"APRO/{name}-v0", copies=copies)]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env={**os.environ, **variables}) as process:
        assert process.stdout is not None
        process.stdout.readline()
        seconds, megabytes = time.perf_counter() - start, process.stdout.read()
    if process.returncode:
        raise OSError(f"the process that measures {copies} x {name} ended with status {process.returncode}")
    return f"{seconds:.1f} s", f"{float(megabytes):,.0f} MB"
