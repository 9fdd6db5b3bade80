"""The paper's config section. docs/methods/investment_model.md defines the model's keys."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from firmfin.settings import Settings, Specification
from firmfin.tasks.declarations import Counts, PaperSettings

Fraction = Annotated[float, Field(gt=0, lt=1)]


class Model(Settings):
    delta: NonNegativeFloat
    b: PositiveFloat
    interest: PositiveFloat
    rho: Fraction
    autocorrelation: Fraction
    sigma: PositiveFloat
    root: Literal["corrected", "printed"]
    tauchen_width: PositiveFloat
    persistent_points: PositiveInt
    transitory_points: PositiveInt
    solver: Literal["closed_form", "grid"]
    investment_points: PositiveInt
    investment_limits: tuple[float, float]


class Debt(Settings):
    kappa: PositiveFloat | None
    min_debt: Annotated[float, Field(lt=0)]
    debt_points: PositiveInt


class Panel(Settings):
    firms: Annotated[int, Field(ge=10)]
    periods: PositiveInt
    burn_in: NonNegativeInt
    transitory_draws: Literal["quadrature", "nearest"]


class Column(Settings):
    """The costs of finance in one column of a table. Without `eta` there is no debt."""

    phi: NonNegativeFloat
    eta: PositiveFloat | None = None
    max_debt: PositiveFloat | None = None


class Calibration(Specification):
    """One table. `r_squared` is that of the regression when finance is free."""

    model: Model
    debt: Debt
    panel: Panel
    r_squared: Fraction
    regression: Literal["cash_flow", "structural"]
    columns: Annotated[list[Column], Field(min_length=1)]


class Sensitivity(Settings):
    tauchen_widths: list[PositiveFloat]
    investment_limits: list[tuple[float, float]]


class InvestmentModelSettings(PaperSettings):
    seeds: Counts
    calibration: Calibration
    sensitivity: Sensitivity
