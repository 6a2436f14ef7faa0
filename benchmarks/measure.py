"""Time and memory of a function, and of a command with all its child processes."""

import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

import psutil


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least of several runs, since other work on the machine can only add to it."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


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
