"""The paper's description, and the tasks that lead to its exhibits."""

from firmfin.papers.ordinal_rd.settings import OrdinalRDSettings
from firmfin.papers.ordinal_rd.source import ACCOUNTS, BONDS, CSPP, SPREADS
from firmfin.reporting.checks import Erratum
from firmfin.settings import BASELINE
from firmfin.tasks.declarations import Context, Paper, Simulation, Task

_HERE = "firmfin.papers.ordinal_rd"


def plan(settings: OrdinalRDSettings, context: Context) -> list[Task]:
    return [_application(settings, context), *_experiments(settings, context)]


def _application(settings: OrdinalRDSettings, context: Context) -> Task:
    specifications = settings.application.expanded()
    files = {"bonds": BONDS, "spreads": SPREADS, "accounts": ACCOUNTS}
    samples = {
        name: Task(
            "sample",
            name,
            f"{_HERE}.sample:build",
            inputs={role: CSPP.table(file.name) for role, file in files.items()},
            params={"rules": specification.sample.as_params()},
        )
        for name, specification in specifications.items()
    }
    models = {name: each.model.as_params() for name, each in specifications.items()}
    data, draws = samples[BASELINE].output("data"), context.count(settings.bootstrap_draws)
    printed = Task(
        "estimate",
        "printed",
        f"{_HERE}.estimates:printed",
        inputs={"data": data},
        params={"model": models[BASELINE], **settings.as_params("neighbours_model")},
    )
    searched = Task(
        "estimate",
        "searched",
        f"{_HERE}.estimates:searched",
        inputs={"data": data},
        params={
            "model": models[BASELINE],
            "draws": max(draws, 2),
            "seed": context.seed_for("ordinal_rd/bootstrap"),
        },
        seconds=2 + 0.016 * draws,
    )
    variants = Task(
        "estimate",
        "variants",
        f"{_HERE}.estimates:variants",
        inputs={"samples": {name: sample.output("data") for name, sample in samples.items()}},
        params={"models": models},
    )
    return Task(
        "exhibits",
        "application",
        f"{_HERE}.exhibits:application",
        inputs={
            "sample": samples[BASELINE],
            "printed": printed,
            "searched": searched,
            "variants": variants,
        },
        params={
            "variance": settings.printed_variance,
            "critical_value": settings.application.model.critical_value,
            "variant_names": list(models),
        },
        seconds=5,
    )


def _experiments(settings: OrdinalRDSettings, context: Context) -> list[Task]:
    experiments = {name: each for name, each in settings.experiments.items() if each is not None}
    simulations = {
        name: Simulation(
            name,
            f"{_HERE}.simulations:replicate",
            designs={name: each.design.as_params()},
            replications=context.count(each.replications),
            seconds=len(each.design.propensities) * (0.01 + 4.4e-6 * each.design.bonds),
        )
        for name, each in experiments.items()
    }
    tables = Task(
        "exhibits",
        "monte_carlo",
        f"{_HERE}.evidence:tables",
        inputs={"simulations": simulations},
        params={"designs": {name: each.design.as_params() for name, each in experiments.items()}},
    )
    return [tables] if experiments else []


PAPER = Paper(
    short_name="Li, Mercatanti, Mäkinen and Silvestrini (2020)",
    citation="Li, F., Mercatanti, A., Mäkinen, T. and Silvestrini, A. (2020). A regression "
    "discontinuity design for ordinal running variables: evaluating central bank purchases of "
    "corporate bonds. Draft of 23 June 2020.",
    question="Did the ECB's corporate sector purchase programme lower the spreads at which firms "
    "issued bonds? A bond was eligible only if its best rating was BBB- or higher.",
    method="Ratings are ordered but give no distance to the threshold. An ordered probit turns "
    "them into each bond's probability of being eligible. Within a window of those probabilities "
    "where covariates are balanced, eligible and other bonds are compared with overlap (ATO) or "
    "ATT weights, augmented by a regression for the spread.",
    findings=(
        "Every printed number rests on licensed Bloomberg and Capital IQ data. Without them the "
        "application runs on a synthetic stand-in, in which eligibility lowers spreads by 20 basis "
        "points during the programme and by nothing before it.",
        "The supplement's variance leaves out the bonds outside the window, although they help to "
        "fit both models. Tables 3 and 4 follow the supplement, and show the exact sandwich and "
        "its clustered form beside it.",
        "The Monte Carlo tables are ours. They agree with the supplement that the augmented ATT "
        "needs only one of the two models to be right, while the augmented ATO needs the right "
        "propensity model when the effect varies between bonds.",
        "The paper leaves open the details of the window search, the accounts and probit terms of "
        "the falsification test, and the propensity model of section 4.6. Our choices are marked "
        "as inferred, and have not been tried on the licensed data.",
    ),
    errata=(
        Erratum(
            "In Supplement B of the June 2020 draft, the E matrices of B.9 and B.17 are defined as "
            "Hessians. The expansions hold with the negative Hessians.",
            "tests/papers/ordinal_rd/test_errata.py::test_the_information_is_the_negative_hessian",
        ),
        Erratum(
            "In the June 2020 draft, B.10 and B.18 sum over the window alone. Bonds outside it "
            "also move the estimate, through the fitted models, and add to its variance.",
            "tests/papers/ordinal_rd/test_errata.py::test_bonds_outside_the_window_add_variance",
        ),
    ),
    settings=OrdinalRDSettings,
    plan=plan,
)
