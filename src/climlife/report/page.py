"""`report.html`: one page that needs no network."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from climlife.report.drawing import picture
from climlife.report.figures import city_figures
from climlife.report.headline import climate_table, mortality_table, sentences, summary_table, value_table
from climlife.report.model_figures import Model, model_figures, model_tables, overlay, shared_ages
from climlife.report.results import CityResults, Results

# Past these, the page would grow without being read; the result files have everything.
MOST_CITIES_IN_DETAIL = 6
MOST_VALUE_ROWS = 10_000


def render_page(results: Results) -> str:
    environment = Environment(
        loader=PackageLoader("climlife.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    paths = sorted(
        (file["path"] for each in results.provenance["inputs"] for file in each["files"]), key=len, reverse=True
    )

    def without_folders(text: str) -> str:
        for path in paths:
            text = text.replace(path, Path(path).name)
        return text

    environment.filters["without_folders"] = without_folders
    keys = results.provenance["cities"]
    cities = [_section(results.city(key), position < MOST_CITIES_IN_DETAIL) for position, key in enumerate(keys)]
    synthetic = results.provenance["synthetic"]
    fitted = {name: Model(*results.model(name)) for name in results.study["models"]}
    models = {
        name: {
            "pictures": [picture(draw, model, synthetic) for draw in model_figures(model)],
            "tables": model_tables(model),
            **model.fit.attrs,
            "no_backtest": model.checks.attrs.get("no_backtest"),
        }
        for name, model in fitted.items()
    }
    overlays = [picture(overlay, group, synthetic) for group in _of_one_population(fitted)]
    return environment.get_template("report.html").render(
        run=results, record=results.provenance, study=results.study, cities=cities, models=models, overlays=overlays
    )


def _of_one_population(models: dict[str, Model]) -> list[dict[str, Model]]:
    """For each population and sex, its models, where there are several with an age in common."""
    groups: dict[tuple[str, str], dict[str, Model]] = {}
    for name, model in models.items():
        for sex in model.sexes if "population" in model.fit.attrs else []:
            own = Model(model.fit.sel(sex=[sex]), model.checks.sel(sex=[sex]))
            groups.setdefault((model.fit.attrs["population"].casefold(), sex), {})[name] = own
    return [group for group in groups.values() if len(group) > 1 and shared_ages(group)]


def _section(city: CityResults, in_detail: bool) -> dict[str, Any]:
    has_climate, synthetic = bool(city.run.scenarios), city.run.provenance["synthetic"]
    cases = [(sex, level) for sex in city.sexes for level in city.run.levels]
    lists_values = in_detail and len(city.values) <= MOST_VALUE_ROWS
    return {
        "key": city.key,
        "name": city.name,
        "sentences": sentences(city),
        "summary": summary_table(city),
        "uses_delta_change": has_climate and city.histograms.attrs["method"] == "delta change",
        "is_random": city.is_random,
        "climate": climate_table(city) if has_climate else None,
        "mortality": mortality_table(city) if has_climate and in_detail else None,
        "pictures": [picture(draw, city, synthetic) for draw in city_figures(city)]
        if has_climate and in_detail
        else [],
        "value_tables": [value_table(city, *case) for case in cases if lists_values],
    }
