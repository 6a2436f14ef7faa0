"""What the Snakefile does before its rules run, and after."""

import shutil
import sys
from pathlib import Path
from typing import Any

from climlife.errors import ClimlifeError
from climlife.pipeline.fingerprints import WORKFLOW_ROOT
from climlife.pipeline.journal import marked_error
from climlife.pipeline.plan import CLIMATE_FILES, STAMP, Plan
from climlife.pipeline.receipts import remove_if_outdated
from climlife.study.load import load_study

EXAMPLE = WORKFLOW_ROOT / "config" / "config.yaml"
EXPORTS = ("tables.xlsx", "tables.csv", "xtbml")


def plan_workflow(workflow: Any) -> Plan:
    """The study is read anew from its file, so no example's setting can leak into it."""
    settings = workflow.config_settings
    try:
        if len(settings.configfiles) > 1:
            raise ClimlifeError("Give one study with --configfile, and change single keys with --config.")
        # `climlife run` names the study inside a file of its own, as Snakemake cannot read every encoding.
        path = Path(workflow.config.get("study_file") or next(iter(settings.configfiles), EXAMPLE))
        overrides = {key: value for key, value in (settings.config or {}).items() if key != "study_file"}
        return Plan(load_study(path, overrides), path)
    except ClimlifeError as error:
        print(marked_error(error), file=sys.stderr)
        raise SystemExit(1) from None


def prepare_folder(plan: Plan) -> None:
    """Call once the working directory is the results folder."""
    if not Path(STAMP).exists():
        Path(STAMP).parent.mkdir(exist_ok=True)
        Path(STAMP).touch()
    for key in plan.requests:
        remove_if_outdated(Path(f"work/sources/{key}.json"))


def remove_outdated_results(plan: Plan) -> None:
    """Files of an earlier run that this one has not renewed would pass for its results."""
    files = [f"cities/{city}/{file}" for city in plan.cities for file in (*CLIMATE_FILES, "intervals.nc")]
    for unplanned in {"epv.csv", "epv_intervals.csv", *files} - set(plan.results()):
        Path(unplanned).unlink(missing_ok=True)
    on_request = {Path("cities", city, "life_tables.nc"): EXPORTS for city in plan.cities}
    for origin, names in ({Path("models", name, "fit.nc"): ["paths.nc"] for name in plan.models} | on_request).items():
        for path in (origin.with_name(name) for name in names):
            if path.exists() and origin.exists() and path.stat().st_mtime < origin.stat().st_mtime:
                shutil.rmtree(path) if path.is_dir() else path.unlink()
