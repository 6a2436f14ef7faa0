"""`python -m snakemake`, without the second and a half that it idles after its last job."""

import gc
import threading

gc.set_threshold(200_000)  # collecting less often takes a fifth off the imports

try:
    from snakemake.cli import main

    main()
finally:
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()
    gc.freeze()
