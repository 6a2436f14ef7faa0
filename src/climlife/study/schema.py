"""The keys of a study, their defaults and their limits."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from climlife.formats.options import LowerCase, Strict, Whole
from climlife.ranges import expand
from climlife.scenarios import BASE, LAST_CLIMATE_YEAR, SCENARIOS, scenario_names
from climlife.study.inputs import CityInputs, Inputs, NotAvailable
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


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float | dict) else value


Number = Annotated[float, BeforeValidator(_number)]
Share = Annotated[Number, _fraction(0, 1)]
Ages = Annotated[Whole, _within(0, 130)]
Years = Annotated[Whole, _within(1800, 2400)]


class AdaptationLevel(Strict):
    """Shares by age. One number is stored as the share at age 0, which then holds at every age."""

    heat: dict[Annotated[Number, Field(ge=0, le=130)], Share] = Field(default={0: 0}, min_length=1)
    cold: dict[Annotated[Number, Field(ge=0, le=130)], Share] = Field(default={0: 0}, min_length=1)
    years: Years = [2020, 2100]  # noqa: RUF012 (pydantic copies defaults)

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
    ages: Ages = [20, 40, 60]  # noqa: RUF012
    years: Years = [2025, 2050]  # noqa: RUF012
    interest: Annotated[
        list[Annotated[Number, _fraction(-0.1, 0.3)]],
        BeforeValidator(_as_list),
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

    scenarios: Annotated[list[str], BeforeValidator(lambda names: _scenarios(names))] = list(SCENARIOS)  # noqa: RUF012
    reference_years: Annotated[Whole, _within(1800, LAST_CLIMATE_YEAR - 2)] = expand("1990-2019")
    adaptation: dict[str, Annotated[AdaptationLevel, BeforeValidator(lambda level: {} if level is None else level)]] = (
        Field(default={"none": AdaptationLevel()}, min_length=1, max_length=MOST_ADAPTATION_LEVELS)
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
    return scenario_names(name for name in _as_list(names) if str(name).lower() != BASE)


class Study(Settings):
    format_version: int = Field(FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    cities: Annotated[list[CityEntry], BeforeValidator(_as_list)] = []  # noqa: RUF012
    inputs: Inputs = Inputs()
    portfolio: NotAvailable = None
    models: NotAvailable = None
    cache: NotAvailable = None
    endpoints: NotAvailable = None

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        if not self.cities:
            raise ValueError("the study has no `cities`. Name at least one, as in `cities: [Athens]`.")
        return self
