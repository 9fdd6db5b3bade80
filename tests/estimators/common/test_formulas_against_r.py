"""Generated formulas on messy panels, against R's `lm` with dummies for the effects."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from firmfin.errors import InputError
from firmfin.estimators.common.design import prepare_panel

FORMULAS, PANELS = 300, 4
OUTCOMES = [
    "y",
    "y",
    "y - x",
    "y + z",
    "y / at",
    "log(at + 1e9)",
    "y^2",
    "diff(y)",
    "y * z",
    "(y > 0)",
]
NUMBERS = [
    *("x", "z", "at", "flag", "cash.flow", "`Total Debt`", "log(at)", "sqrt(at)", "log(z)"),
    *("I(x^2)", "I(at^2)", "I(x / at)", "I(x - z)", "I(-x^2)", "abs(z)", "pmax(x, 0)"),
    *("lag(x)", "lag(x, 2)", "diff(z)", "lag(diff(x))", "I(x / lag(at))", "lag(x > 0)"),
    *("I((x > 0) + (z > 0))", "I(log(z) > 0)", "I(at %% 7)", "ifelse(is.na(x), 0, x)"),
    *("ifelse(z > 0, x, y2)", "I(rating == 'B')", "I(!flag)", "I(at > 4000000000 & year != 2003)"),
    *("founded", "macro", "I(2 * x)"),
]
FACTORS = ["rating", "factor(sector)", "sic", "lag(rating)", "factor(year)", "factor(z > 1)"]
# Not a:c + f:c, where R takes c for present since a:c holds it, and loses a slope.
SHAPES = [
    *("{a} + {b}", "{a} + {b} + {c}", "{a} * {b}", "{a} + {b}:{c}", "{a} + {f}", "{f} * {a}"),
    *("{a} + {f}:{b}", "{a} + {f}:{g}", "{a} + {f} * {g}", "{a}/{b}", "{f}/{a}", "{a} + {f} - 1"),
    *("({a} + {b} + {c})^2", "{a} * {b} - {a}:{b}", "({f} + {a}):{c}", "{a} + {b}^2"),
]
R = """
panels <- lapply(seq_len(%d) - 1, function(i) read.csv(
  paste0(i, ".csv"), check.names = FALSE, na.strings = "", colClasses = c(sic = "character")))
lag <- function(x, k = 1) x[match(paste(d$firm, d$year - k), paste(d$firm, d$year))]
diff <- function(x) x - lag(x)
for (case in strsplit(readLines("formulas.txt"), "\t")) {
  d <- panels[[as.integer(case[1]) + 1]]
  d$at <- as.numeric(d$at)
  fit <- suppressWarnings(lm(as.formula(case[2]), d, tol = 1e-9))
  cat(nobs(fit), fit$rank, sprintf("%%.17g", c(deviance(fit), coef(fit)["y2"])), "\n")
}
"""


def messy_panel(seed):
    """Shuffled, with gaps, missing cells, whole dollars, codes as text and awkward names."""
    rng = np.random.default_rng(seed)
    firm, year = np.divmod(np.arange(400), 10)
    names = ["y", "y2", "x", "z", "cash.flow", "Total Debt", "cash"]
    data = pd.DataFrame(rng.normal(size=(400, len(names))), columns=names).assign(
        firm=firm,
        year=2000 + year,
        z=rng.normal(1.5, 1, 400),
        at=rng.integers(10**8, 9 * 10**9, 400),
        flag=rng.random(400) < 0.4,
        rating=rng.choice(["A", "B", "C"], 400),
        sic=rng.choice(["0100", "2834", "6020"], 400),
        sector=firm % 3,
        founded=rng.normal(size=40)[firm],
        macro=rng.normal(size=10)[year],
    )
    for name in ("y", "x", "cash", "rating"):
        data[name] = data[name].mask(rng.random(400) < 0.05)
    return data.sample(frac=0.85, random_state=seed)


def generated(rng):
    slots = dict(zip("abc", rng.choice(NUMBERS, 3, replace=False), strict=True))
    slots |= dict(zip("fg", rng.choice(FACTORS, 2, replace=False), strict=True))
    return f"{rng.choice(OUTCOMES)} ~ y2 + {rng.choice(SHAPES).format(**slots)}"


def ours(formula, data, time_effects):
    panel = prepare_panel(formula, data, entity="firm", time="year")
    panel = panel.identified(time_effects=time_effects)
    for note in panel.notes:
        if advice := re.search(r"or C\((.+)\) for both cases", note):
            raise InputError(advice[0])
    assert len(panel.y) + panel.dropped["rows"].sum() == len(data)
    x, y = (panel.within(values, time_effects=time_effects) for values in (panel.x, panel.y))
    scales = np.linalg.norm(x, axis=0)
    slopes = np.linalg.lstsq(x / scales, y)[0] / scales
    effects = len(panel.units) + time_effects * len(panel.time_dummies().names)
    squares = np.sum((y - x @ slopes) ** 2)
    return len(y), effects + len(slopes), squares, slopes[panel.names.index("y2")], y @ y


def following_advice(formula, data, time_effects):
    """The formula as it stands after each refusal, and each caution on what R does, is heeded."""
    for _ in range(4):
        try:
            return formula, ours(formula, data, time_effects)
        except InputError as error:
            if square := re.search(r"Write a square as I\((.+)\*\*2\)", str(error)):
                formula = f"{formula.removesuffix(f'{square[1]}^2')}I({square[1]}**2)"
            else:
                condition = re.fullmatch(r"or C\((.+)\) for both cases", str(error))[1]
                formula = re.sub(rf"(?<!!){re.escape(condition)}", f"factor({condition})", formula)
    raise AssertionError(f"The advice does not mend {formula}.")


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_formulas_agree_with_lm_or_give_advice_that_works(tmp_path):
    rng = np.random.default_rng(0)
    panels = [messy_panel(seed) for seed in range(PANELS)]
    for number, data in enumerate(panels):
        data.assign(flag=data["flag"].astype(int)).to_csv(tmp_path / f"{number}.csv", index=False)
    fits, lines, advised = {}, [], 0
    while len(fits) < FORMULAS:
        formula, number, time_effects = generated(rng), rng.integers(PANELS), rng.random() < 0.5
        if formula in fits:
            continue
        followed, fit = following_advice(formula, panels[number], time_effects)
        advised += followed != formula
        fits[formula] = fit
        formula = followed
        effects = " + factor(firm)" + " + factor(year)" * time_effects
        lines.append(f"{number}\t{formula}{effects}\n")
    (tmp_path / "formulas.txt").write_text("".join(lines))
    (tmp_path / "fit.R").write_text(R % PANELS)
    run = subprocess.run(["Rscript", "fit.R"], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr

    wrong = []
    for (formula, fit), line in zip(fits.items(), run.stdout.splitlines(), strict=True):
        rows, rank, squares, slope = map(float, line.split())
        same_fit = abs(fit[2] - squares) <= 1e-8 * fit[4]
        same_slope = abs(fit[3] - slope) <= 1e-7 * np.sqrt(fit[4])
        if fit[:2] != (rows, rank) or not (same_fit and same_slope):
            wrong.append(f"{formula}: {fit[:4]}, but R gives {line}")
    assert not wrong, "\n".join(wrong)
    assert 0 < advised < FORMULAS / 5
