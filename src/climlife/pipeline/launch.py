"""`python -m snakemake`, without the second and a half that it idles after its last job."""

import gc
import threading

from snakemake.cli import main

try:
    main()
finally:
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()
    gc.freeze()
