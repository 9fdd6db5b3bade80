"""The declaration of the PSTR paper: its source, settings and tasks."""

from pydantic import Field, FiniteFloat

from firmfin.data.step_config import Step
from firmfin.papers.pstr.errata import ERRATA
from firmfin.papers.pstr.monte_carlo import plan as simulations
from firmfin.papers.pstr.variables import COLUMNS, ENTITY, OUTCOME, REGRESSORS, TIME
from firmfin.settings import Settings
from firmfin.tasks.declarations import (
    Context,
    Counts,
    Paper,
    PaperSettings,
    PublishedNumbers,
    Source,
    SourceFile,
    Task,
)

_HERE = "firmfin.papers.pstr"
_HANSEN99_URL = (
    "https://raw.githubusercontent.com/yukai-yang/PSTR/"
    "7b103d75847ec3e4d7e461e31a237f22a18502e7/data/Hansen99.rda"
)

HANSEN99 = Source(
    name="hansen99",
    title="Hansen's panel of 560 US firms, 1974-87",
    files=[
        SourceFile(
            "Hansen99.rda",
            read={"columns": list(COLUMNS), "numeric": [TIME, OUTCOME, *REGRESSORS]},
            keys=[ENTITY, TIME],
            url=_HANSEN99_URL,
            sha256="b9d8d0c92635cdcdee93800485101bdec1714a2d7ff101eef6bee6e051879b67",
        )
    ],
    citation="Hansen, B. E. (1999), Journal of Econometrics 93, 345-368, from the data of Hall and "
    "Hall (1993); packaged by Yukai Yang in the R package PSTR.",
    licence="GPL-3.",
    access=f"Run once with a network, or save {_HANSEN99_URL} in data/raw/.",
    stand_in=f"{_HERE}.stand_in:write",
    shareable=True,
    exact=True,
)


class TransitionPoint(Settings):
    gamma: FiniteFloat = Field(gt=0)
    c: FiniteFloat


class PSTRSettings(PaperSettings):
    draws: Counts
    printed_point: TransitionPoint
    clean: list[Step]
    monte_carlo: simulations.MonteCarloSettings


def plan(settings: PSTRSettings, context: Context) -> list[Task]:
    sample = Task(
        "sample",
        "hansen",
        f"{_HERE}.sample:build",
        inputs={"raw": HANSEN99.table("Hansen99.rda")},
        params=settings.as_params("clean"),
        seconds=1.0,
    )
    data = {"data": sample.output("data")}
    draws = context.count(settings.draws)
    bootstrap = {"draws": draws, "seed": context.seed_for("pstr/application")}
    specification = Task(
        "estimate",
        "specification",
        f"{_HERE}.estimates:specification",
        inputs=data,
        params=bootstrap,
        seconds=2.0 + draws * 6e-4,
    )
    model = Task(
        "estimate",
        "model",
        f"{_HERE}.estimates:model",
        inputs=data,
        params=bootstrap | settings.as_params("printed_point"),
        seconds=2.0 + draws * 9e-4,
    )
    application = Task(
        "exhibits",
        "application",
        f"{_HERE}.exhibits:application",
        inputs={
            **data,
            "attrition": sample.output("attrition"),
            "specification": specification,
            "model": model,
            "published": PublishedNumbers(),
        },
        params={"draws": draws},
        seconds=4.0,
    )
    return [*simulations.monte_carlo_tasks(settings.monte_carlo, context), application]


PAPER = Paper(
    short_name="González, Teräsvirta, van Dijk and Yang (2017)",
    citation="González, A., T. Teräsvirta, D. van Dijk and Y. Yang (2017). Panel Smooth Transition "
    "Regression Models. CREATES Research Paper 2017-36, October 2017.",
    question="Does investment respond differently to debt and cash flow when a firm's growth "
    "prospects are poor?",
    method="A fixed-effects regression whose slopes move smoothly between two regimes as Tobin's Q "
    "rises. LM tests with a wild-cluster bootstrap choose the transition and check the fit.",
    findings=(
        "The printed γ and c do not minimise the sum of squares. Tables 9 to 11 reproduce with "
        "that point as an input, and Table 11 shows our refit beside it. The refit puts c at the "
        "smallest Q, so the data do not identify a separate low-Q regime.",
        "The bootstrap p-values of Table 9 arise when each draw is refitted on the original "
        "response. Refitted on its own response, each of the five tests rejects the model that "
        "the paper finds adequate.",
        "Table 9 also tests other terms than the text describes. The text's tests are shown in "
        "a further table; they give less evidence against the model, and least at the refit.",
        "In Table 8 the bootstrap p-values of H₀₁ and H₀₃ have changed places.",
        *simulations.FINDINGS,
    ),
    errata=(*simulations.ERRATA, *ERRATA),
    settings=PSTRSettings,
    plan=plan,
)
