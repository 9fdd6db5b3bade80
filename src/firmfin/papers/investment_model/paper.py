"""What the pipeline runs for Bond and Söderbom's online appendix."""

from firmfin.papers.investment_model.errata import ERRATA
from firmfin.papers.investment_model.settings import InvestmentModelSettings
from firmfin.tasks.declarations import Context, Paper, PublishedNumbers, Simulation, Task

HERE = "firmfin.papers.investment_model"
SECONDS_PER_REGRESSION = 0.004


def plan(settings: InvestmentModelSettings, context: Context) -> list[Task]:
    designs = {
        name: calibration.as_params("model", "debt", "panel", "r_squared", "regression", "columns")
        for name, calibration in settings.calibration.expanded().items()
    }
    panels = Simulation(
        "panels",
        f"{HERE}.simulations:panel_statistics",
        designs={name: {"name": name, "design": design} for name, design in designs.items()},
        replications=context.count(settings.seeds),
        seconds=SECONDS_PER_REGRESSION * sum(len(design["columns"]) for design in designs.values()),
    )
    limits = Task(
        "estimate",
        "limits",
        f"{HERE}.limits:large_sample_results",
        params={"designs": designs, **settings.sensitivity.as_params()},
        seconds=4,
    )
    return [
        Task(
            "exhibits",
            "appendix",
            f"{HERE}.exhibits:all_exhibits",
            inputs={"panels": panels, "limits": limits, "published": PublishedNumbers()},
            params={"designs": designs},
            seconds=2,
        )
    ]


PAPER = Paper(
    short_name="Bond and Söderbom (2011)",
    citation=(
        "Bond, S. and M. Söderbom (2011), Online Appendix for “Conditional Investment-Cash Flow "
        "Sensitivities and Financing Constraints”, version of 21 January 2011."
    ),
    question=(
        "Given average Q, does investment respond more to cash flow when external finance costs "
        "more?"
    ),
    method=(
        "A firm with quadratic adjustment costs and costly equity, with or without debt, solves "
        "a dynamic programme. Panels of such firms are simulated, and investment is regressed on "
        "Q and cash flow, or on the terms of the firm's first-order condition."
    ),
    findings=(
        "Only the online appendix was available. The profit function and most of the calibration "
        "are inferred from its tables, so a match is weaker evidence than for the other papers. "
        "A table marks each parameter as stated or inferred.",
        "The paper prints one simulated panel. Each number here is a mean over many, and its "
        "tolerance comes from their spread.",
        "Investment is continuous here. The appendix searches a grid of 120 rates whose limits it "
        "does not give, and those limits move the coefficients.",
        "The appendix's formula for new equity does not solve its equation (A2). The tables use "
        "the corrected root, and the sensitivity table shows both. The fit favours the corrected "
        "one, but cannot prove which the authors' program used.",
        "The calibration is close to one under which the firm's value is infinite: a somewhat "
        "wider grid of productivity shocks has no solution.",
    ),
    errata=ERRATA,
    settings=InvestmentModelSettings,
    plan=plan,
)
