"""What every workflow script runs inside: its files, its log, and a plain end to any error."""

import gc
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from climlife.errors import ClimlifeError
from climlife.formats.atomic import write_json
from climlife.pipeline.journal import Journal, marked_error, recording
from climlife.version import FORMAT_VERSION

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

# Scripts import this module first: collecting less often takes a fifth off the imports that follow.
gc.set_threshold(200_000)


class Job:
    """A stage sees only the `params` of its rule, so it cannot use a setting that would not rerun it."""

    def __init__(self, snakemake: Any, journal: Journal) -> None:
        self.input, self.output, self.params = snakemake.input, snakemake.output, snakemake.params
        self.threads: int = snakemake.threads
        self.city: str | None = snakemake.wildcards.get("city")
        self.journal = journal
        self.origins: list[dict[str, Any]] = []

    def load(self, name: str) -> "xr.Dataset":
        from climlife.formats.store import read_dataset  # xarray is slow to import, and some stages need none

        dataset = read_dataset(self.input[name])
        self.journal.synthetic |= "synthetic" in dataset.attrs
        return dataset

    def save(self, dataset: "xr.Dataset", allow_missing: bool = False) -> None:
        from climlife.formats.store import write_dataset

        if self.journal.synthetic:
            dataset = dataset.assign_attrs(synthetic="Computed from SYNTHETIC inputs; describes no real place.")
        write_dataset(self.output["data"], dataset, allow_missing)

    def save_table(self, table: "pd.DataFrame", name: str = "data") -> None:
        """Write a table with this job's city as its first column."""
        from climlife.formats.store import write_csv

        table.insert(0, "city", self.city)
        if self.journal.synthetic and "synthetic" not in str(self.city):
            table["data"] = "synthetic"
        write_csv(self.output[name], table)


@contextmanager
def stage(script_globals: dict[str, Any]) -> Iterator[Job]:
    """Run a script's work. Its notes go to the log, and to the output `notes` for the provenance."""
    snakemake = script_globals["snakemake"]
    log_path, city = Path(snakemake.log[0]), snakemake.wildcards.get("city")
    model = snakemake.wildcards.get("model")
    subject = f"Model {model}" if model else city
    with (
        log_path.open("w", encoding="utf-8", buffering=1) as log,
        recording(lambda line: print(line, file=log)) as journal,
    ):
        job = Job(snakemake, journal)
        try:
            yield job
            if notes := job.output.get("notes"):
                write_json(
                    notes,
                    {
                        "format_version": FORMAT_VERSION,
                        "city": city,
                        "model": model,
                        **asdict(journal),
                        "inputs": job.origins,
                    },
                )
        except Exception as error:
            if isinstance(error, ClimlifeError):
                cause = str(error)
            elif isinstance(error, OSError | MemoryError):
                cause = f"The stage {snakemake.rule} could not finish: {str(error) or 'out of memory'}."
            else:
                traceback.print_exc(file=log)
                cause = f"The stage {snakemake.rule} failed unexpectedly ({error!r}). See {log_path.absolute()}"
            message = marked_error(f"{subject}: {cause}" if subject else cause)
            print(message, file=sys.stderr, flush=True)
            print(message, file=log)
            raise SystemExit(1) from None
        print(f"Wrote {', '.join(map(str, job.output))}", file=log)
    # The process ends here; sparing it a last collection saves a fifth of a light stage's time.
    gc.freeze()
