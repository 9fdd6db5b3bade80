"""The paper's sources, settings and tasks."""

from collections.abc import Iterable

from pydantic import PositiveFloat

from firmfin.papers.panel_quantile import compustat, designs
from firmfin.papers.panel_quantile.specification import Application
from firmfin.reporting.checks import Erratum
from firmfin.settings import BASELINE, Settings
from firmfin.tasks.declarations import (
    Context,
    Counts,
    Paper,
    PaperSettings,
    PublishedNumbers,
    Simulation,
    Task,
)

HERE = "firmfin.papers.panel_quantile"


class Sigmas(Settings):
    normal_small: PositiveFloat
    normal_medium: PositiveFloat
    normal_large: PositiveFloat
    laplace: PositiveFloat
    student: PositiveFloat


class PanelQuantileSettings(PaperSettings):
    replications: Counts
    sigma: Sigmas
    application: Application


def simulation_tables(settings: PanelQuantileSettings, context: Context) -> Task:
    sigmas = settings.sigma.as_params()

    def simulation(
        name: str, effects: Iterable[str], sizes: Iterable[int], cost: float
    ) -> Simulation:
        cases = {
            designs.design_name(effect, firms): {
                "firms": firms,
                "family": designs.EFFECTS[effect].family,
                "scale": designs.EFFECTS[effect].scale,
                "sigma": sigmas[effect],
            }
            for effect in effects
            for firms in sizes
        }
        return Simulation(
            name,
            f"{HERE}.simulations:{name}",
            designs=cases,
            replications=context.count(settings.replications),
            seconds=cost,
        )

    inputs = {
        "accuracy": simulation("accuracy", designs.EFFECTS, designs.FIRMS, 0.06),
        "coverage": simulation(
            "coverage", designs.COVERAGE_EFFECTS, [designs.COVERAGE_FIRMS], 0.025
        ),
    }
    return Task(
        "exhibits",
        "simulations",
        f"{HERE}.simulation_tables:build",
        inputs={**inputs, "published": PublishedNumbers()},
        params={"sigmas": sigmas},
    )


def application_exhibits(application: Application, context: Context) -> Task:
    specifications = application.expanded()
    raw = compustat.extract(specifications.values())
    samples, fits = {}, {}
    for name, specification in specifications.items():
        samples[name] = Task(
            "sample",
            name,
            f"{HERE}.sample:build",
            inputs={"raw": raw},
            params={
                **specification.as_params("screens", "scaling"),
                "steps": [step.as_params() for step in specification.panel_steps()],
                "columns": specification.model_columns,
            },
        )
        options = specification.options.model_dump(exclude_none=True)
        if options["cov"] == "bootstrap":
            options["seed"] = context.seed_for("panel_quantile/bootstrap")
        fits[name] = Task(
            "estimate",
            name,
            f"{HERE}.estimates:fit",
            inputs={"data": samples[name].output("data")},
            params={"controls": specification.controls, "options": options},
            seconds=60 if options["cov"] == "bootstrap" else 3,
        )
    return Task(
        "exhibits",
        "application",
        f"{HERE}.application_exhibits:build",
        inputs={
            "fits": fits,
            "levels": samples[BASELINE].output("levels"),
            "attrition": samples[BASELINE].output("attrition"),
            "published": PublishedNumbers(),
        },
        seconds=4,
    )


def plan(settings: PanelQuantileSettings, context: Context) -> list[Task]:
    return [
        simulation_tables(settings, context),
        application_exhibits(settings.application, context),
    ]


_ERRATA_TESTS = "tests/papers/panel_quantile/test_errata.py"

PAPER = Paper(
    short_name="Cai, Shi, Wu and Zhao",
    citation=(
        "Zongwu Cai, Meng Shi, Wuqing Wu and Yue Zhao, Testing Financial Hierarchy Based on a "
        "PDQ-CRE Model, working paper."
    ),
    question=(
        "Do firms pay for investment from cash flow first, then with debt, and with equity last? "
        "And is the order the same for firms that invest little and firms that invest heavily?"
    ),
    method=(
        "Quantile regressions of investment on each source of funds. A firm's own effect is "
        "projected on its regressors in every period, and what remains of it is integrated out "
        "of a quasi-likelihood, which smooths the usual check loss by a parameter σ."
    ),
    findings=(
        "The paper estimates σ by iteration. In its own simulation design that iteration ends at "
        "σ = 0, which does not reproduce Table 1. Fixed values of σ do, so Table 1 is checked "
        "under inferred settings, with the iteration's result beside it.",
        "Away from the median the estimator is biased, and more firms do not help: smoothing adds "
        "to the random effect's variance instead of removing it. An extrapolation removes part "
        "of the bias. The variant named location_scale uses a likelihood of firmfin's own, which "
        "is consistent with any firm effect.",
        "The paper's standard errors assume that the residuals' spread does not depend on the "
        "regressors. The variant named clustered drops that assumption.",
        "The paper ranks sources of funds by standardised coefficients, which also reflect how "
        "much each source varies. The variant named per_dollar compares them dollar for dollar.",
        "The paper does not list its Compustat items or the σ behind Table 2. The definitions "
        "here are conventional ones, and the outlier limits that it takes from Cleary (1999) "
        "have not been verified against that article.",
    ),
    errata=(
        Erratum(
            "In section 2.4 of the working paper the Wald statistic is scaled by N. Theorem 1 "
            "calls for NT; with N the test almost never rejects.",
            f"{_ERRATA_TESTS}::test_wald_statistic_needs_nt",
        ),
        Erratum(
            "In section 2.4 of the working paper the estimate of the cross-period term pairs rows "
            "t periods apart, where Theorem 1 has t − 1. At t = T it is an empty sum over zero.",
            f"{_ERRATA_TESTS}::test_cross_period_term_needs_lag_t_minus_one",
        ),
        Erratum(
            "The residual in equation (8) of the working paper is defined net of v. The formula "
            "holds for the residual that still contains v, which has been integrated out.",
            f"{_ERRATA_TESTS}::test_equation_8_holds_for_the_residual_that_contains_v",
        ),
    ),
    settings=PanelQuantileSettings,
    plan=plan,
)
