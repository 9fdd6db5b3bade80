"""The scorecard can fail: a plausible slip in each paper's estimator turns matches into misses."""

import math
from dataclasses import replace

import numpy as np
import pytest

from firmfin.data.reading import read_table
from firmfin.estimators.cce_probit.solver import BlockSolver
from firmfin.estimators.investment_model import states
from firmfin.estimators.ordinal_rd import effects
from firmfin.estimators.panel_quantile.regression import Regression
from firmfin.estimators.pstr import lm, pstr_homogeneity
from firmfin.papers.cce_probit.simulation_tables import simulated_cells
from firmfin.papers.investment_model.cells import Cells
from firmfin.papers.investment_model.tables import regressions
from firmfin.papers.ordinal_rd import estimates as bond_estimates
from firmfin.papers.ordinal_rd import printed_tables, stand_in
from firmfin.papers.ordinal_rd import sample as bond_sample
from firmfin.papers.ordinal_rd.source import ACCOUNTS, BONDS, SPREADS
from firmfin.papers.panel_quantile.simulation_tables import table_1
from firmfin.papers.pstr import sample as firm_sample
from firmfin.papers.pstr.lm_tables import LMTables
from firmfin.papers.pstr.paper import HANSEN99
from firmfin.papers.pstr.variables import ENTITY, FORMULA, REGRESSORS, TIME
from firmfin.pipeline.jobs import import_function
from firmfin.pipeline.planning.config import load_config
from firmfin.pipeline.planning.graph import published_file
from firmfin.reporting.exhibits import Block, Table
from firmfin.reporting.scorecard import read_published, score_tables
from firmfin.tasks.declarations import Context
from firmfin.tasks.monte_carlo import run_replications

pytestmark = pytest.mark.filterwarnings("ignore::firmfin.errors.FirmfinWarning")


@pytest.fixture(scope="module")
def papers(tmp_path_factory):
    return load_config(tmp_path_factory.mktemp("work"), {}).papers


def planned(papers, name, needing):
    paper, settings = papers[name]
    return next(t for t in paper.plan(settings, Context("quick", 1)) if needing in t.inputs)


def simulate(simulation, replications):
    function = import_function(simulation.function)
    return run_replications(function, simulation.designs, name="planted", seed=2, stop=replications)


def lost_matches(before, after, published):
    """The keys of the informative matches that became `differs`. Nearly all must have matched."""
    sound, planted = (score_tables(tables, published, smoke=False) for tables in (before, after))
    computed = [score for score in sound if score.computed is not None]
    assert np.mean([score.verdict == "match" for score in computed]) > 0.9
    return [
        old.key
        for old, new in zip(sound, planted, strict=True)
        if (old.verdict, old.informative, new.verdict) == ("match", "yes", "differs")
        and new.computed is not None
    ]


def test_pstr_with_the_variance_of_the_larger_model(real_file, monkeypatch):
    raw = read_table(real_file("Hansen99.rda"), **HANSEN99.files[0].read)
    data, published = (
        firm_sample.build(raw, clean=[])["data"],
        read_published(published_file("pstr")),
    )

    def tables():
        options = {"entity": ENTITY, "time": TIME, "time_effects": True, "transition": REGRESSORS}
        return [
            LMTables(99, published).table_7(pstr_homogeneity(FORMULA, data, draws=99, **options))
        ]

    before, right = tables(), lm.lm_statistic
    monkeypatch.setattr(lm, "lm_statistic", lambda a, b: right(a, b) * a.ssr / b.ssr)
    lost = lost_matches(before, tables(), published)
    assert sum(key[3:] == ("LM_chi2", "test_statistic") for key in lost) >= 10


def test_cce_probit_without_firths_penalty(papers, monkeypatch):
    simulation = planned(papers, "cce_probit", "inferred").inputs["inferred"]

    def tables():
        rows = [[number] for number in simulated_cells(simulate(simulation, 12)).values()]
        return [Table(id="all", label="", caption="", header=[[""]], blocks=[Block(rows)])]

    before, right = tables(), BlockSolver.solve
    monkeypatch.setattr(BlockSolver, "solve", lambda *a, **k: right(*a, **k | {"firth": False}))
    assert len(lost_matches(before, tables(), read_published(published_file("cce_probit")))) > 100


def test_panel_quantile_with_sigma_taken_for_a_variance(papers, monkeypatch):
    task = planned(papers, "panel_quantile", "accuracy")

    def tables():
        return [table_1(simulate(task.inputs["accuracy"], 40), **task.params)]

    monkeypatch.setattr(Regression, "iterated", lambda self, tau, start: start)  # Not in Table 1.
    before, right = tables(), Regression.smoothed
    monkeypatch.setattr(
        Regression, "smoothed", lambda self, tau, s, **k: right(self, tau, math.sqrt(s), **k)
    )
    published = read_published(published_file("panel_quantile"))
    assert len(lost_matches(before, tables(), published)) > 20


def test_ordinal_rd_with_the_arms_outcome_models_swapped(papers, tmp_path, monkeypatch):
    """Its printed numbers all need licensed data, so its own results stand in for the print."""
    settings = papers["ordinal_rd"][1]
    stand_in.write(tmp_path, 1)
    files = {"bonds": BONDS, "spreads": SPREADS, "accounts": ACCOUNTS}
    raw = {role: read_table(tmp_path / file.name, **file.read) for role, file in files.items()}
    data = bond_sample.build(**raw, rules=settings.application.sample.as_params())["data"]

    def tables():
        model = settings.application.model.as_params()
        results = bond_estimates.printed(data, model, settings.neighbours_model)
        return [printed_tables.effect_table(results, "programme", "supplement")]

    before, right = tables(), effects._augmented_ato
    published = {check.key: number.text for number, check in before[0].checked_numbers()}
    monkeypatch.setattr(effects, "_augmented_ato", lambda y, z, e, a, b: right(y, z, e, b, a))
    lost = lost_matches(before, tables(), published)
    assert {"estimate", "se"} <= {key[4] for key in lost}


def test_investment_model_with_a_grid_as_wide_as_one_shock(papers, monkeypatch):
    task = planned(papers, "investment_model", "panels")
    simulation = task.inputs["panels"]
    simulation = replace(simulation, designs={"A.2": simulation.designs["A.2"]})
    published = read_published(published_file("investment_model"))

    def tables():
        return [
            regressions(
                "A.2", simulate(simulation, 10), task.params["designs"]["A.2"], Cells(published)
            )
        ]

    before, right = tables(), states.tauchen

    def narrow(rho, sigma, *, points, width):
        return right(rho, sigma, points=points, width=width * math.sqrt(1 - rho**2))

    monkeypatch.setattr(states, "tauchen", narrow)
    assert len(lost_matches(before, tables(), published)) >= 2
