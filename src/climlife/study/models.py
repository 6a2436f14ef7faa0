"""The `models` of a study, one class for each kind."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from climlife.errors import suggest
from climlife.formats.options import LowerCase, Sex, Strict, Whole
from climlife.ranges import expand
from climlife.study.inputs import MortalityData, as_list

JumpOff = Annotated[Literal["fitted", "observed"], LowerCase]
# Here an empty list means "none", where leaving the key out means "decide for me".
AnyYears = Annotated[list[int] | None, BeforeValidator(lambda years: years if years in (None, []) else expand(years))]


class PclmModel(Strict):
    kind: Literal["pclm"]
    data: MortalityData
    population: str | None = None
    sex: Sex = None
    years: Whole | None = None

    def as_input(self) -> MortalityData:
        pooled = self.years if self.kind == "pclm" else None
        settings = {"population": self.population, "sex": self.sex, "pool_years": pooled}
        return self.data.model_copy(update={key: value for key, value in settings.items() if value})

    def settings(self) -> dict[str, Any]:
        return self.model_dump(exclude={"data"})


class _Stochastic(PclmModel):
    ages: Whole | None = None
    jump_off: JumpOff = "fitted"
    last_year: int = Field(default=2200, ge=1900, le=2400)


class LeeCarterModel(_Stochastic):
    kind: Literal["lee_carter", "li_lee"]  # type: ignore[assignment]
    method: Annotated[Literal["poisson", "svd"], LowerCase] = "poisson"
    drift_uncertainty: bool = False


class FrailtyModel(_Stochastic):
    kind: Literal["frailty"]  # type: ignore[assignment]
    method: Annotated[Literal["poisson"], LowerCase] = "poisson"
    variant: Annotated[Literal["yearly", "paper"], LowerCase] = "yearly"


class RegimeSwitchingModel(_Stochastic):
    kind: Literal["regime_switching"]  # type: ignore[assignment]
    method: Annotated[Literal["poisson"], LowerCase] = "poisson"
    jump_off: JumpOff = "observed"
    drift_uncertainty: bool = False
    outlier_years: AnyYears = None
    excluded_years: AnyYears = None
    excluded_as: Annotated[Literal["unweighted", "unobserved"], LowerCase] = "unweighted"
    country_offset: bool = True
    age_groups: Annotated[list[Whole] | None, BeforeValidator(as_list)] = None
    variance_break: int = 1970
    decay: float | None = Field(default=None, ge=0.8, le=1)
    chain_start: Annotated[Literal["free", "paper"], LowerCase] = "free"
    spell_order: Annotated[Literal["above_trend", "paper"], LowerCase] = "above_trend"


KINDS: dict[str, type[PclmModel]] = {
    "lee_carter": LeeCarterModel,
    "li_lee": LeeCarterModel,
    "frailty": FrailtyModel,
    "regime_switching": RegimeSwitchingModel,
    "pclm": PclmModel,
}
SHOCK_KINDS = ("frailty", "regime_switching")


def _with_known_kind(keys: Any) -> Any:
    kind = str(keys.get("kind", "")).lower().replace("-", "_") if isinstance(keys, dict) else ""
    if kind not in KINDS:
        raise ValueError(f"'{kind}' is no `kind` of model that this release offers. {suggest(kind, KINDS)}")
    return {**keys, "kind": kind}


AnyModel = Annotated[
    LeeCarterModel | FrailtyModel | RegimeSwitchingModel | PclmModel,
    Field(discriminator="kind"),
    BeforeValidator(_with_known_kind),
]


class OneModel(Strict):
    """For checking a model's settings outside a study."""

    model: AnyModel
