"""What a user can say about a file where its content is ambiguous."""

import codecs
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator

from climlife.formats.labels import sex_of
from climlife.ranges import expand

LowerCase = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
Whole = Annotated[list[int], BeforeValidator(expand)]
Sex = Annotated[Literal["female", "male", "total"] | None, BeforeValidator(lambda value: sex_of(str(value)) or value)]


class Strict(BaseModel):
    """A group of settings that refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


class FileOptions(Strict):
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, LowerCase] = None
    columns: dict[str, str] = {}
    select: dict[str, str] = {}

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            b"a".decode(encoding or "ascii", errors="replace")
        except LookupError:
            raise ValueError(f"'{encoding}' is not a known encoding. Try utf-8, cp1252 or cp1250.") from None
        return encoding and codecs.lookup(encoding).name


class TemperatureOptions(FileOptions):
    unit: Annotated[Literal["celsius", "kelvin", "fahrenheit"] | None, LowerCase] = None


class AgeTableOptions(FileOptions):
    population: str | None = None
    sex: Sex = None


class MortalityOptions(AgeTableOptions):
    pool_years: Whole | None = None
    pool_latest: int | None = Field(default=None, ge=1)
    measure: Annotated[Literal["mx", "qx"] | None, LowerCase] = None
