"""The files and parameters of daily DLNMs."""

from typing import TYPE_CHECKING, Any

from climlife.pipeline.parts.part import Part, planned_input

if TYPE_CHECKING:
    from climlife.pipeline.plan import Plan


class DailyPart(Part):
    def __init__(self, plan: "Plan") -> None:
        super().__init__(plan)
        self.models = self.models_of("dlnm")
        self.inputs = {name: planned_input(f"model {name}", model.data) for name, model in self.models.items()}
        self.wildcard = "|".join(self.models) or "-"

    def results(self) -> list[str]:
        return [f"models/{name}/{file}" for name in self.models for file in ("fit.nc", "attributable.csv")]

    def notes(self) -> list[str]:
        return [f"work/models/{name}/{stage}.json" for name in self.models for stage in ("data", "fit")]

    def settings(self, wildcards: Any) -> dict[str, Any]:
        return self.models[wildcards.model].settings()
