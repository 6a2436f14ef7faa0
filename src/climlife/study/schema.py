"""The keys of a study, their defaults and their limits."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from climlife.errors import suggest
from climlife.formats.options import LowerCase, Strict, Whole
from climlife.ranges import expand
from climlife.scenarios import BASE, LAST_CLIMATE_YEAR, SCENARIOS, scenario_names
from climlife.study.inputs import CityInputs, Inputs, NotAvailable, as_list
from climlife.study.models import SHOCK_KINDS, AnyModel
from climlife.version import FORMAT_VERSION

MOST_PATHS = 1_000_000
MOST_VALUATIONS = 20_000
MOST_ADAPTATION_LEVELS = 20


def _number(value: Any) -> Any:
    """Also `2 %` and `0,02`."""
    if not isinstance(value, str):
        return value
    text = value.replace("−", "-").replace(",", ".").strip()
    try:
        return round(float(text[:-1]) / 100, 12) if text.endswith("%") else float(text)
    except ValueError:
        raise ValueError(f"'{value}' is not a number.") from None


def _count(value: Any) -> Any:
    """Also `10,000`, `10 000` and `1e4`."""
    if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2}([,. _']\d{3})+", value):
        return re.sub(r"\D", "", value)
    return float(value) if isinstance(value, str) and re.fullmatch(r"\d+[eE]\+?\d", value) else value


def _fraction(lowest: float, highest: float) -> AfterValidator:
    def check(value: float) -> float:
        if not lowest <= value <= highest:
            raise ValueError(f"{value:g} is not between {lowest:g} and {highest:g}. Write 2 % as 0.02.")
        return value

    return AfterValidator(check)


def _within(lowest: int, highest: int) -> AfterValidator:
    def check(numbers: list[int]) -> list[int]:
        for number in numbers:
            if not lowest <= number <= highest:
                raise ValueError(f"{number} is not between {lowest} and {highest}.")
        return numbers

    return AfterValidator(check)


def _or_empty(value: Any) -> Any:
    return {} if value is None else value


Number = Annotated[float, BeforeValidator(_number)]
Share = Annotated[Number, _fraction(0, 1)]
Ages = Annotated[Whole, _within(0, 130)]
Years = Annotated[Whole, _within(1800, 2400)]


class AdaptationLevel(Strict):
    """Shares by age. One number is stored as the share at age 0, which then holds at every age."""

    heat: dict[Annotated[Number, Field(ge=0, le=130)], Share] = Field(default={0: 0}, min_length=1)
    cold: dict[Annotated[Number, Field(ge=0, le=130)], Share] = Field(default={0: 0}, min_length=1)
    years: Years = [2020, 2100]

    @field_validator("heat", "cold", mode="before")
    @classmethod
    def _one_number(cls, value: Any) -> Any:
        return value if isinstance(value, dict) else {0: value}

    @field_validator("years")
    @classmethod
    def _first_and_last(cls, years: list[int]) -> list[int]:
        if len(years) < 2 or (len(years) > 2 and years[-1] - years[0] + 1 != len(years)):
            raise ValueError("give the first and the last year of the adaptation, as in 2020-2100.")
        return [years[0], years[-1]]


class ValuationSettings(Strict):
    ages: Ages = [20, 40, 60]
    years: Years = [2025, 2050]
    interest: Annotated[
        list[Annotated[Number, _fraction(-0.1, 0.3)]],
        BeforeValidator(as_list),
        AfterValidator(lambda rates: list(dict.fromkeys(rates))),
    ] = Field(default=[0.0, 0.02, 0.04], min_length=1)

    @model_validator(mode="after")
    def _not_too_many(self) -> Self:
        if (count := len(self.ages) * len(self.years) * len(self.interest)) > MOST_VALUATIONS:
            raise ValueError(f"{count:,} combinations of age, year and interest; the limit is {MOST_VALUATIONS:,}.")
        return self


class Simulation(Strict):
    paths: Annotated[int, BeforeValidator(_count)] = Field(default=1000, ge=0, le=MOST_PATHS)
    seed: int = Field(default=1, ge=0)


class CityEntry(CityInputs):
    name: str | None = None
    code: str | None = None
    climate_region: str | None = None
    nuts: str | None = None
    lon: Number | None = Field(default=None, ge=-180, le=360)
    lat: Number | None = Field(default=None, ge=-90, le=90)
    # Set for an entry written as a bare name or code, which must be in the city list.
    _lookup: bool = False

    @model_validator(mode="wrap")
    @classmethod
    def _name_alone(cls, value: Any, validate: Any) -> Self:
        entry: Self = validate({"name": value} if isinstance(value, str) else value)
        if isinstance(value, str):
            entry._lookup = True
        if not (entry.name or entry.code):
            raise ValueError("a city needs a `name` or a `code`.")
        if (entry.lon is None) != (entry.lat is None):
            raise ValueError("give both `lon` and `lat`, or neither.")
        return entry

    @property
    def must_be_listed(self) -> bool:
        return self._lookup


class Settings(Strict):
    """The keys that the Python functions take as well."""

    scenarios: Annotated[list[str], BeforeValidator(lambda names: _scenarios(names))] = list(SCENARIOS)
    reference_years: Annotated[Whole, _within(1800, LAST_CLIMATE_YEAR - 2)] = expand("1990-2019")
    adaptation: dict[str, Annotated[AdaptationLevel, BeforeValidator(_or_empty)]] = Field(
        default={"none": AdaptationLevel()}, min_length=1, max_length=MOST_ADAPTATION_LEVELS
    )
    bin_width: Number = Field(default=1.0, ge=0.05, le=5)
    extrapolation: Annotated[Literal["linear", "clamp", "spline"], LowerCase] = "linear"
    closure: Annotated[Literal["kannisto", "terminal", "truncate"], LowerCase] = "kannisto"
    closure_ages: Ages = expand("80-99")
    conversion: Annotated[Literal["fraction", "constant_force"], LowerCase] = "fraction"
    valuation: ValuationSettings = ValuationSettings()
    simulation: Simulation = Simulation()

    @field_validator("adaptation")
    @classmethod
    def _plain_names(cls, levels: dict[str, AdaptationLevel]) -> dict[str, AdaptationLevel]:
        for name in levels:
            if not name.strip() or name.lstrip()[0] in "=+-@" or not name.isprintable() or len(name) > 60:
                raise ValueError(
                    f"{name[:60]!r} cannot name a level. Use up to 60 characters on one line, not beginning with "
                    "=, +, - or @, which a spreadsheet would run as a formula."
                )
        return levels


def _scenarios(names: Any) -> list[str]:
    if names is None or isinstance(names, dict):
        raise ValueError("expected a list of scenarios; write [] for none.")
    # `base` is in every result anyway.
    return scenario_names(name for name in as_list(names) if str(name).lower() != BASE)


def _address(url: str | None) -> str | None:
    if url is not None and not re.fullmatch(r"https?://[\w.\-\[\]:]+(/[^\s?#]*)?", url):
        raise ValueError("expected an address such as https://mirror.example.org/path, without a password or a query.")
    return url


Address = Annotated[str | None, AfterValidator(_address)]


class Endpoints(Strict):
    zenodo: Address = None
    eurostat: Address = None
    gisco: Address = None
    github: Address = None


class Study(Settings):
    format_version: int = Field(default=FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    cities: Annotated[list[CityEntry], BeforeValidator(as_list)] = []
    inputs: Annotated[Inputs, BeforeValidator(_or_empty)] = Inputs()
    portfolio: NotAvailable = None
    models: Annotated[dict[str, AnyModel], BeforeValidator(_or_empty)] = {}
    cache: str | None = None
    endpoints: Annotated[Endpoints, BeforeValidator(_or_empty)] = Endpoints()
    download_deadline: Number = Field(default=24, gt=0)

    @field_validator("cache")
    @classmethod
    def _beside_the_study(cls, cache: str | None, info: ValidationInfo) -> str | None:
        folder = (info.context or {}).get("folder", Path())
        return cache and str((folder / os.path.expanduser(cache)).resolve())  # noqa: PTH111

    @field_validator("models", mode="before")
    @classmethod
    def _plainly_named(cls, models: Any) -> Any:
        for name in models if isinstance(models, dict) else ():
            if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,59}", str(name)):
                raise ValueError(f"'{name}' names a folder, so use letters, digits, - and _ only.")
        return models

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        if not self.cities and not self.models:
            raise ValueError("the study has no `cities` and no `models`. Name one, as in `cities: [Athens]`.")
        for inputs in (self.inputs, *self.cities):
            for key, name in (("baseline", inputs.baseline.model), ("shocks", inputs.shocks and inputs.shocks.model)):
                if name and name not in self.models:
                    raise ValueError(
                        f"{key}: there is no model '{name}' under `models`. {suggest(str(name), self.models)}"
                    )
                if name and key == "shocks" and self.models[str(name)].kind not in SHOCK_KINDS:
                    raise ValueError(
                        f"shocks: the model '{name}' has none. Use one of kind {' or '.join(SHOCK_KINDS)}."
                    )
            if inputs.baseline.model and (others := inputs.baseline.model_fields_set - {"model"}):
                raise ValueError(
                    f"baseline: `{min(others)}` is an option of files, and has no effect on a model. Remove it."
                )
        return self
