"""A study as the rules see it: the cities, the targets, and the parameters of each stage."""

import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from climlife.errors import ClimlifeError
from climlife.pipeline.fingerprints import WORKFLOW_ROOT, file_digest, short_digest
from climlife.pipeline.journal import marked_error
from climlife.sources.request import Request, request_for
from climlife.study.cities import City, resolve_cities
from climlife.study.load import load_study
from climlife.study.schema import Study

EXAMPLE = WORKFLOW_ROOT / "config" / "config.yaml"
# Snakemake remembers parameters in .snakemake/. If that is deleted, this file is made anew and all stages rerun.
STAMP = ".snakemake/climlife-stamp"
CLIMATE_INPUTS = ("observed", "projections", "curves")
_CLIMATE_FILES = ("histograms.nc", "multipliers.nc")


class Plan:
    def __init__(self, study: Study, path: Path) -> None:
        self.study, self.path = study, path
        self.has_climate = bool(study.scenarios)
        self.has_intervals = self.has_climate and study.simulation.paths > 0
        # Without scenarios, nothing ties the tables to the reference years.
        self.first_year = (
            study.reference_years[0] if self.has_climate else min(study.reference_years[0], *study.valuation.years)
        )
        self.requests: dict[str, Request] = {}
        self.cities = resolve_cities(study, self._city_list())
        names = (*CLIMATE_INPUTS * self.has_climate, "baseline", "population")
        self.inputs = {city: {name: self._describe(name, each) for name in names} for city, each in self.cities.items()}
        self.projections = {
            self.projections_key(city): self.inputs[city]["projections"] for city in self.cities if self.has_climate
        }

    def _city_list(self) -> list[Any]:
        spec = self.study.inputs.city_list
        if not spec.file:
            if any(entry.must_be_listed for entry in self.study.cities):
                request_for("city_list", spec, None, self.study)
            return []
        from climlife.formats.city_list import read_city_list  # pandas is slow to import

        return read_city_list([Path(file) for file in spec.file], spec)

    def _describe(self, name: str, city: City) -> Any:
        """Everything that decides what is read for one input."""
        spec = getattr(city.inputs, name)
        if spec is None:
            return None
        receipt = None
        if spec.source:
            request = request_for(name, spec, city.place, self.study)
            key = f"{request['source']}-{short_digest(request)}"
            self.requests[key], receipt = request, f"work/sources/{key}.json"
        files = [file for key in spec.file_keys for file in getattr(spec, key) or []]
        return {
            "name": name,
            "spec": spec.model_dump(),
            "digests": {file: file_digest(file) for file in files},
            "receipt": receipt,
        }

    def shares_observed(self, city: str) -> bool:
        """Whether another city takes its temperatures from the same files under `inputs`."""
        users = (name for name, each in self.cities.items() if "observed" not in each.own_inputs)
        is_user = "observed" not in self.cities[city].own_inputs
        return is_user and bool(self.study.inputs.observed.file) and any(name != city for name in users)

    def projections_key(self, city: str) -> str:
        """Cities with the same projections share one reading of them."""
        described = self.inputs[city]["projections"]
        return short_digest([described["spec"], described["receipt"]])

    def results(self) -> list[str]:
        files = [
            *_CLIMATE_FILES * self.has_climate,
            "life_tables.nc",
            "cohorts.csv",
            *["intervals.nc"] * self.has_intervals,
        ]
        tables = ["epv.csv", *["epv_intervals.csv"] * self.has_intervals]
        return [*tables, *(f"cities/{city}/{file}" for city in self.cities for file in files)]

    def notes(self) -> list[str]:
        stages = [
            *["observed", "curves"] * self.has_climate,
            "baseline",
            "check",
            *["histograms", "multipliers"] * self.has_climate,
            *["value_intervals", "table_intervals"] * self.has_intervals,
        ]
        shared = [f"work/projections/{key}.json" for key in self.projections]
        return [*shared, *(f"work/cities/{city}/{stage}.json" for city in self.cities for stage in stages)]

    def remove_outdated_results(self) -> None:
        """Files of an earlier run that this study does not make would pass for its results."""
        current = set(self.results())
        files = [f"cities/{city}/{file}" for city in self.cities for file in (*_CLIMATE_FILES, "intervals.nc")]
        for path in {"epv_intervals.csv", *files} - current:
            Path(path).unlink(missing_ok=True)

    # The rest returns functions of the wildcards, whose results Snakemake does not search for {placeholders}.

    def setting(self, key: str | None = None) -> Callable[[Any], Any]:
        value = self.study.model_dump(include={key})[key] if key else self.as_written()
        return lambda wildcards: value

    def as_written(self) -> dict[str, Any]:
        """The study with its defaults filled in, for the provenance."""
        cities = [entry.model_dump(mode="json", exclude_unset=True) for entry in self.study.cities]
        places = {name: city.place.model_dump(exclude_none=True) for name, city in self.cities.items()}
        keys = self.study.model_dump(mode="json", exclude={"cities"}, exclude_none=True)
        return {"file": str(self.path), "study": {"cities": cities, **keys}, "cities": places}

    def input(self, name: str) -> Callable[[Any], Any]:
        return lambda wildcards: self.inputs[wildcards.city][name]

    def receipts(self, *names: str) -> Callable[[Any], list[str]]:
        return lambda wildcards: _receipts([self.inputs[wildcards.city][name] for name in names])

    def place(self, *keys: str) -> Callable[[Any], dict[str, Any]]:
        return lambda wildcards: self.cities[wildcards.city].place.model_dump(include=set(keys) or None)

    def projections_file(self, wildcards: Any) -> str:
        return f"work/projections/{self.projections_key(wildcards.city)}.nc"

    def climate_inputs(self, wildcards: Any) -> dict[str, str]:
        if not self.has_climate:
            return {}
        own = {name: f"work/cities/{wildcards.city}/{name}.nc" for name in ("observed", "curves")}
        return {**own, "projections": self.projections_file(wildcards)}

    def projections_receipts(self, wildcards: Any) -> list[str]:
        return _receipts([self.projections[wildcards.key]])


def _receipts(inputs: list[Any]) -> list[str]:
    return [STAMP, *(each["receipt"] for each in inputs if each and each["receipt"])]


def plan_workflow(workflow: Any) -> Plan:
    """The plan for a Snakefile. The study is read anew, so no example's setting can leak into it."""
    settings = workflow.config_settings
    try:
        if len(settings.configfiles) > 1:
            raise ClimlifeError("Give one study with --configfile, and change single keys with --config.")
        # `climlife run` names the study inside a file of its own, as Snakemake cannot read every encoding.
        path = Path(workflow.config.get("study_file") or next(iter(settings.configfiles), EXAMPLE))
        overrides: Mapping[str, Any] = {
            key: value for key, value in (settings.config or {}).items() if key != "study_file"
        }
        return Plan(load_study(path, overrides), path)
    except ClimlifeError as error:
        print(marked_error(error), file=sys.stderr)
        raise SystemExit(1) from None


def prepare_folder() -> None:
    """Call once the working directory is the results folder."""
    if not Path(STAMP).exists():
        Path(STAMP).parent.mkdir(exist_ok=True)
        Path(STAMP).touch()
