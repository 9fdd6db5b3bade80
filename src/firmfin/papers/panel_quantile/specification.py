"""The application's config section, and the two regressions that it feeds."""

from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from firmfin.data.expression_syntax import expression_columns
from firmfin.data.step_config import Expression, Step, columns_read
from firmfin.papers.panel_quantile.rungs import FUNDS, OUTCOME
from firmfin.settings import Settings, Specification


class Options(Settings):
    """Those left out take the defaults of `panel_quantile`."""

    tau: list[Annotated[float, Field(gt=0, lt=1)]] = Field(min_length=1)
    method: Literal["pooled", "location_scale", "location_scale_shape"] | None = None
    design: Literal["chamberlain", "mundlak"]
    sigma: Literal["auto", "iterate"] | NonNegativeFloat
    cov: Literal["cluster", "paper", "bootstrap"]
    correction: Literal["extrapolation"] | None = None
    draws: Annotated[int, Field(ge=2)] | None = None

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if self.correction and self.sigma != "auto":
            raise ValueError("The correction chooses its own values of sigma. Add sigma: auto.")
        defaults = (self.sigma, self.cov, self.correction) == ("auto", "cluster", None)
        if self.method not in (None, "pooled") and not defaults:
            raise ValueError(
                f"The method {self.method} smooths and corrects nothing, and clusters by firm. "
                "Add sigma: auto and cov: cluster, and no correction."
            )
        return self


class Application(Specification):
    screens: list[Step]
    variables: dict[str, Expression]
    outliers: list[Step]
    clean: list[Step]
    scaling: list[Step]
    controls: list[str]
    options: Options

    @model_validator(mode="after")
    def _check_variables(self) -> Self:
        self.definitions()
        return self

    @property
    def model_columns(self) -> list[str]:
        return list(dict.fromkeys([OUTCOME, *FUNDS, *self.controls]))

    def definitions(self) -> list[Step]:
        """`variables` as steps, each after those it uses, so a variant may add one anywhere."""
        uses = {
            name: [
                used for used in expression_columns(text) if used in self.variables.keys() - {name}
            ]
            for name, text in self.variables.items()
        }
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            circle = " → ".join(error.args[1])
            raise ValueError(f"variables: {circle} is circular. Rename one of them.") from None
        computed = ({"name": name, "expression": self.variables[name]} for name in order)
        return [Step.model_validate({"compute": keys}) for keys in computed]

    def panel_steps(self) -> list[Step]:
        """What happens between the screens and the scaling."""
        return [*self.definitions(), *self.outliers, *self.clean]

    def raw_columns(self) -> list[str]:
        """The Compustat items that this specification reads."""
        last = Step.model_validate({"select": {"columns": self.model_columns}})
        steps = [*self.screens, *self.panel_steps(), *self.scaling, last]
        return [name.lower() for name in columns_read(steps)]
