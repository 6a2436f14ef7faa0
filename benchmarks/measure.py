"""Time and memory of a function, and of a command with all its child processes."""

import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

import psutil


def cpu_seconds(*works: Callable[[], object]) -> list[float]:
    """For each, the least of five runs, taken in turns so that a busy spell of the machine hits all alike."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(5):
        for work, taken in zip(works, times, strict=True):
            started = time.process_time()
            work()
            taken.append(time.process_time() - started)
    return [min(taken) for taken in times]


def wall_and_peak(command: Sequence[object]) -> str:
    """Elapsed seconds, and the peak of the summed resident memory, which counts shared libraries repeatedly."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
        time.sleep(0.2)
    if process.returncode:
        raise SystemExit(f"Failed: {' '.join(map(str, command))}")
    return f"{time.perf_counter() - started:.1f} s elapsed, {peak >> 20} MiB"


def show(label: str, figure: str) -> None:
    print(f"  {label:<66}{figure}", flush=True)
