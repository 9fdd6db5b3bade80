"""The paper's config section. Its values stand in the config."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveInt, model_validator

from firmfin.data.step_config import Step
from firmfin.settings import Settings, Specification
from firmfin.tasks.declarations import Counts, PaperSettings

Month = Annotated[str, Field(pattern=r"^\d{4}-(0[1-9]|1[0-2])$")]


class InferredDesign(Settings):
    second_loading_sd: NonNegativeFloat
    standardise_draws: bool


class Months(Settings):
    first: Month
    last: Month

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.first > self.last:
            raise ValueError(f"first ({self.first}) is after last ({self.last}). Swap them.")
        return self


class Screens(Settings):
    """The values that a bond may have. An empty list accepts any."""

    country: list[str]
    currency: list[str]
    coupon: list[str]
    collateral: list[str]
    redemption: list[str]
    callable: list[str]


class SampleRules(Months):
    screens: Screens
    yields_from: Literal["screened", "all"]
    accounts_delay: NonNegativeInt
    accounts_carry: NonNegativeInt
    clean: list[Step]


class Period(Months):
    common: list[str]


class Model(Settings):
    regressors: Annotated[list[str], Field(min_length=1)]
    pre_crisis: Period
    post_crisis: Period
    min_months: PositiveInt
    min_issues: PositiveInt
    link: Literal["probit", "logit", "linear"]
    firth: bool
    averages_over: Literal["all", "group"]
    rating: Literal["mean", "first", "last"]
    rating_ties: Literal["drop", "high", "low"]


class Application(Specification):
    sample: SampleRules
    model: Model


class CCEProbitSettings(PaperSettings):
    replications: Counts
    stated_replications: Counts
    inferred_design: InferredDesign
    application: Application
