"""The paper's declaration: what it is, and the tasks that replicate it."""

from firmfin.papers.cce_probit.designs import STATED_DESIGN, design_grid
from firmfin.papers.cce_probit.errata import ERRATA
from firmfin.papers.cce_probit.settings import Application, CCEProbitSettings
from firmfin.papers.cce_probit.source import FILES, ISSUANCE
from firmfin.settings import BASELINE
from firmfin.tasks.declarations import Context, Paper, PublishedNumbers, Simulation, Task

_HERE = "firmfin.papers.cce_probit"
_SECONDS_PER_REPLICATION = 0.15


def plan(settings: CCEProbitSettings, context: Context) -> list[Task]:
    return [_simulation_tables(settings, context), *_application(settings.application)]


def _simulation_tables(settings: CCEProbitSettings, context: Context) -> Task:
    designs = {
        "inferred": (settings.inferred_design.as_params(), settings.replications),
        "stated": (STATED_DESIGN, settings.stated_replications),
    }
    simulations = {
        name: Simulation(
            name,
            f"{_HERE}.simulations:replicate",
            designs=design_grid(options, context.seed_for("cce_probit/intercepts")),
            replications=context.count(counts),
            seconds=_SECONDS_PER_REPLICATION,
        )
        for name, (options, counts) in designs.items()
    }
    return Task(
        "exhibits",
        "simulations",
        f"{_HERE}.simulation_tables:tabulate",
        inputs={**simulations, "published": PublishedNumbers()},
    )


def _application(application: Application) -> list[Task]:
    raw = {name: ISSUANCE.table(file.name) for name, file in FILES.items()}
    samples, fits = {}, {}
    for name, variant in application.expanded().items():
        samples[name] = Task(
            "sample",
            name,
            f"{_HERE}.sample:build",
            inputs={"raw": raw},
            params=variant.sample.as_params(),
        )
        fits[name] = Task(
            "estimate",
            name,
            f"{_HERE}.estimates:fit",
            inputs={"data": samples[name].output("data")},
            params={"model": variant.model.as_params(), "detailed": name == BASELINE},
        )
    model = application.model
    return [
        Task(
            "exhibits",
            "application",
            f"{_HERE}.application_tables:tabulate",
            inputs={"fits": fits, "published": PublishedNumbers()},
            params={"variants": list(fits)},
        ),
        Task(
            "exhibits",
            "figures",
            f"{_HERE}.figures:describe",
            inputs={"sample": samples[BASELINE]},
            params={
                "pre_crisis": model.pre_crisis.as_params("first", "last"),
                "post_crisis": model.post_crisis.as_params("first", "last"),
            },
            seconds=3,
        ),
    ]


PAPER = Paper(
    short_name="Boneva and Linton (2017)",
    citation="Boneva, L. and Linton, O. (2017). A discrete choice model for large heterogeneous "
    "panels with interactive fixed effects with an application to the determinants of corporate "
    "bond issuance. cemmap working paper CWP02/17, with its supplement.",
    question="Are US firms less likely to issue a bond when their yields are high, once shocks "
    "that hit all firms are allowed for?",
    method="Each firm gets its own probit, in which the monthly averages of the regressors stand "
    "in for the unobserved shocks. The estimate is the mean of the firms' coefficients. Five Monte "
    "Carlo experiments compare it with estimators that know the shocks or ignore them.",
    findings=(
        "The simulation design in the text does not give the printed tables. The design scored "
        "here has two departures that were inferred from them: the regressors' loadings on the "
        "second factor have standard deviation 0.2, and each vector of draws is standardised to "
        "its exact mean and variance. They were inferred from 6 of the 16 pairs of N and T, so "
        "the other 10 are shown separately as a test.",
        "The printed errors of the marginal effects are reproduced when the benchmark uses the "
        "infeasible estimator's fitted index, which is itself an estimate. A further table "
        "measures them from the true effect.",
        "The application needs licensed data. The paper leaves the crisis dates, the rating split "
        "and several other choices unstated; each is a config value, and none has been tried on "
        "the authors' data.",
        "Most firms issue rarely. Their probits are often separated, and Firth's adjustment keeps "
        "them finite by pulling the slopes towards zero, so the mean understates the effect. "
        "A further table sets beside it our random-coefficient estimator, which uses every firm.",
    ),
    errata=ERRATA,
    settings=CCEProbitSettings,
    plan=plan,
)
