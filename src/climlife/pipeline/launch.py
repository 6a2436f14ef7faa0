"""`python -m snakemake`, with quicker jobs, and without the second and a half that it idles after its last."""

import gc
import threading


def launch() -> None:
    gc.set_threshold(200_000)  # collecting less often takes a fifth off the imports
    try:
        from snakemake.cli import main

        from climlife.pipeline.forks import fork_scripts

        fork_scripts()
        main()
    finally:
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
        gc.freeze()


# Each forked job imports this module again.
if __name__ == "__main__":
    launch()
