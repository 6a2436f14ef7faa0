"""Starting each job as a copy of one process that has made the usual imports, which outlast most stages' work.

A job is still a process of its own, with the same script. Plain `snakemake` and cluster nodes start it from nothing.
"""

import multiprocessing
import runpy
import subprocess
import sys
import threading
from functools import wraps
from multiprocessing.connection import wait
from typing import Any

# Starting a process polls the others, and two threads must not both read one exit status.
_STATUS_LOCK = threading.Lock()
# With any of these, Snakemake would not simply run the script in this Python.
_OWN_SURROUNDINGS = ("conda_env", "container_img", "env_modules", "shadow_dir", "bench_record")


def fork_scripts() -> None:
    """Only on Linux, as the numerical libraries of macOS do not survive a fork."""
    from snakemake.script import PythonScript

    from_nothing = getattr(PythonScript, "execute_script", None)
    if sys.platform != "linux" or from_nothing is None:
        return
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["climlife.pipeline.preloaded"])

    @wraps(from_nothing)
    def execute_script(script: Any, path: str, **options: Any) -> None:
        process = context.Process(target=runpy.run_path, args=(path,), kwargs={"run_name": "__main__"})
        if any(getattr(script, name, None) for name in _OWN_SURROUNDINGS) or not _started(process):
            from_nothing(script, path, **options)
            return
        wait([process.sentinel])
        with _STATUS_LOCK:
            process.join()
        if process.exitcode:
            raise subprocess.CalledProcessError(process.exitcode, [sys.executable, path])

    PythonScript.execute_script = execute_script


def _started(process: Any) -> bool:
    try:
        with _STATUS_LOCK:
            process.start()
    except (OSError, EOFError):  # its socket needs a temporary folder with room, and a short path
        return False
    return True
