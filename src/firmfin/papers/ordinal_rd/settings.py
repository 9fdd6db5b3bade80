"""The paper's config section. Its values stand in the config."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from firmfin.data.step_config import Step
from firmfin.settings import Settings, Specification
from firmfin.tasks.declarations import Counts, PaperSettings


class Design(Settings):
    bonds: Annotated[int, Field(ge=50)]
    sharpness: PositiveFloat
    per_issuer: PositiveInt
    propensities: Annotated[list[Literal["right", "wrong"]], Field(min_length=1)]


class Experiment(Settings):
    design: Design
    replications: Counts


class Period(Settings):
    first: date
    last: date
    fiscal_year: int

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.first > self.last:
            raise ValueError(f"first ({self.first}) is after last ({self.last}). Swap them.")
        return self


class SampleRules(Settings):
    programme: Period
    before: Period
    currency: str
    countries: list[str]
    excluded_industries: list[str]
    maturity_years: tuple[float, float]
    excluded_coupons: list[str]
    spread_days: NonNegativeInt
    age_year: int
    size_log_base: Annotated[float, Field(gt=1)]
    max_coverage: float
    max_leverage: float
    min_solvency: float
    clean: list[Step]


class Model(Settings):
    """The outcome formula, and options of `ordinal_rd`."""

    outcome: str
    rating_model: str
    threshold: str
    unrated: Literal["drop", "control"]
    augmented: bool
    step: Annotated[float, Field(ge=0.0001, le=0.25)]
    critical_value: PositiveFloat
    min_per_arm: Annotated[int, Field(ge=2)]
    stop: Literal["largest", "first_failure"]
    extend: Literal["both", "left", "right", "none"]


class Application(Specification):
    sample: SampleRules
    model: Model


class OrdinalRDSettings(PaperSettings):
    experiments: dict[Annotated[str, Field(pattern=r"^[a-z0-9_]+$")], Experiment | None]
    printed_variance: Literal["supplement", "authors_script", "stacked"]
    bootstrap_draws: Counts
    neighbours_model: str
    application: Application
