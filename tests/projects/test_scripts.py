import os
import shutil

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from firmfin.pipeline.jobs import Record

EXHIBITS = ("source", "dataset", "sample", "estimate", "exhibits", "render")
needs_r = pytest.mark.skipif(
    not (shutil.which("Rscript") or os.environ.get("CI")), reason="needs R"
)


def scripted(project, script, **keys):
    project.config["datasets"]["made"] = {"script": script, "inputs": {"firms": "firms"}, **keys}


def test_an_edit_to_an_imported_module_counts_whatever_its_date(project):
    project.write(
        "scripts/make.py",
        """
        import numpy as np
        from lib.statistics import FACTOR

        def build(firms, shift):
            noise = np.random.normal()
            return firms.groupby("gvkey")[["x"]].sum().assign(k=FACTOR + shift, noise=noise)
        """,
    )
    helper = project.write("lib/statistics.py", "FACTOR = 2\n")
    scripted(project, "scripts/make.py:build", options={"shift": 10})
    project.build()
    before = project.dataset("made")
    assert list(before) == ["gvkey", "x", "k", "noise"]
    assert project.build() == []

    dates = helper.stat()
    helper.write_text("FACTOR = 3\n")
    os.utime(helper, ns=(dates.st_atime_ns, dates.st_mtime_ns))
    assert project.build() == ["datasets/made: build sample script", "datasets/made: build"]
    assert project.dataset("made").equals(before.assign(k=13))
    project.config["seed"] = 2
    project.build()
    assert project.dataset("made")["noise"][0] != before["noise"][0]


def test_planning_executes_nothing(project, tmp_path):
    project.write("scripts/make.py", f"open({str(tmp_path / 'ran')!r}, 'w')\nimport scipy\n")
    scripted(project, "scripts/make.py:build")
    jobs = project.plan().jobs().values()
    assert any("Python package scipy" in job.code for job in jobs)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return firms['sales']", "KeyError: 'sales'\n  scripts/make.py, line 2, in build: return"),
        ("raise SystemExit(0)", "scripts/make.py, line 2"),
        ("return 3", "must return a DataFrame, not int"),
        ("return firms.iloc[:0]", "no rows"),
        ("return firms.assign(m=[1, 'a'] * 240)", "'m' with values of mixed types"),
        ("return firms.assign(n=len(open('data/raw/accounts.csv').read()))", "under `inputs`"),
        ("return (", "scripts/make.py, line 2"),
    ],
)
def test_a_failure_is_told_in_the_users_terms(project, body, message):
    project.write("scripts/make.py", f"def build(firms):\n    {body}\n")
    scripted(project, "scripts/make.py:build")
    project.build()
    (cause,) = project.failures.values()
    assert message in cause
    assert "firmfin" not in cause
    assert not (project.folder / "data/derived/datasets/made.parquet").exists()


def test_a_raw_file_under_depends_keys_the_job_and_passes_on_its_privacy(project):
    project.write(
        "make.py", "def build(firms):\n    return firms.assign(k=open('data/raw/k').read())"
    )
    scripted(project, "make.py:build", depends=["data/raw/k"])
    for text in ("a", "b"):
        project.write("data/raw/k", text)
        project.build()
        assert project.dataset("made")["k"][0] == text
    assert "k" in project.last.graph.jobs["dataset/all/made"].sources


FITS = {
    "statsmodels": "import statsmodels.formula.api as m\n    return m.ols('y ~ x', data).fit()",
    "pyfixest": "import pyfixest\n    return pyfixest.feols('y ~ x', data, vcov='iid')",
    "linearmodels": "import linearmodels as m\n    return m.PooledOLS.from_formula('y ~ 1 + x', "
    "data.set_index(['gvkey', 'fyear'])).fit()",
    "firmfin": "import firmfin as ff\n    return ff.regress('y ~ x', data, cov='iid')",
}


@pytest.mark.parametrize("library", FITS)
def test_a_study_takes_each_librarys_result(project, accounts, library):
    project.write("fit.py", f"def fit(data):\n    {FITS[library]}\n")
    project.config["studies"] = {"s": {"data": "firms", "script": "fit.py:fit", "where": "z > 0"}}
    project.build()
    assert not project.failures
    expected = smf.ols("y ~ x", accounts.query("z > 0")).fit()
    found = project.output("s").set_index("term").loc["x"]
    np.testing.assert_allclose(
        found[["estimate", "std_error", "p_value", "conf_low"]].astype(float),
        [
            expected.params["x"],
            expected.bse["x"],
            expected.pvalues["x"],
            expected.conf_int()[0]["x"],
        ],
        rtol=1e-6,
        atol=1e-15,  # pyfixest takes a p-value as one less a probability.
    )
    fit = project.output("s", name="fit.json")
    assert (fit["nobs"], fit["outcome"]) == (expected.nobs, "y")


@needs_r
def test_r_scripts_are_seeded_keyed_on_what_they_source_and_draw(project, accounts):
    project.write(
        "scripts/fit.R",
        """
        source("scripts/model.R")
        table <- coef(summary(lm(model, read.csv("in/data.csv"))))
        result <- data.frame(term = rownames(table), estimate = table[, 1], std_error = table[, 2])
        write.csv(rbind(result, list("draw", rnorm(1), 1)), "out/estimates.csv", row.names = FALSE)
        """,
    )
    project.write("scripts/model.R", "model <- y ~ x\n")
    project.write("scripts/plot.R", 'pdf("out/a.pdf"); plot(read.csv("in/fit.csv")$estimate)\n')
    project.config["studies"] = {"s": {"data": "firms", "script": "scripts/fit.R"}}
    project.config["exhibits"] = {"dots": {"script": "scripts/plot.R", "inputs": {"fit": "s"}}}
    project.build(stages=EXHIBITS)
    assert not project.failures
    before = project.output("s").set_index("term")["estimate"]
    assert before["x"] == pytest.approx(smf.ols("y ~ x", accounts).fit().params["x"])
    written = sorted(path.name for path in (project.folder / "reports/exhibits").iterdir())
    assert written == ["dots.pdf", "dots.png", "dots.tex"]

    project.write("scripts/model.R", "model <- y ~ z\n")
    assert project.build() == ["s: estimate baseline"]
    assert project.output("s").set_index("term")["estimate"]["draw"] == before["draw"]

    project.write("scripts/model.R", "\nf <- function() {\n  stop('no luck')\n}\nf()\n")
    project.build()
    cause = project.failures["s: estimate baseline"]
    assert cause.startswith("no luck\n  scripts/fit.R, line 1")
    assert "scripts/model.R, line 2: stop(" in cause


STATA = """\
#!/bin/sh
[ "$1 $2" = "-b do" ] && [ -s in/firms.dta ] || exit 9
sed 's/^/. /' "$3" > make.log
grep -q '^set seed [0-9]' "$3" || exit 8
if grep -q regres "$3"; then printf 'command regres is unrecognized\\nr(199);\\n' >> make.log; fi
if grep -q save "$3"; then cp in/firms.dta out/data.dta; fi
"""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("save out/data", ""),
        ("use in/firms", "must write one file out/data"),
        ("save out/data\nregres y x", "r(199): command regres is unrecognized\n  make.do, line 2"),
    ],
)
def test_statas_calling_convention_on_a_mock(project, accounts, monkeypatch, text, message):
    mock = project.write("../bin/stata-se", STATA)
    mock.chmod(0o755)
    monkeypatch.setenv("PATH", f"{mock.parent}{os.pathsep}{os.environ['PATH']}")
    project.write("make.do", text + "\n")
    scripted(project, "make.do", exchange="dta")
    project.build()
    assert message in "".join(project.failures.values())
    if not message:
        pd.testing.assert_frame_equal(project.dataset("made"), accounts, check_dtype=False)


def test_any_command_gets_its_options_and_no_shell(project):
    project.write("a; b.sh", 'echo "k\n$(wc -c < in/options.json)" > out/data.csv\n')
    scripted(project, "a; b.sh", command="sh -e", options={"a": 1})
    project.build()
    assert project.dataset("made")["k"].tolist() == [len('{"a": 1}')]


def test_a_librarys_convergence_warning_reaches_the_record(project):
    project.write(
        "fit.py",
        """
        import statsmodels.formula.api as smf

        def fit(data):
            return smf.probit("b ~ x", data.assign(b=1 * (data.y > 0))).fit(maxiter=1, disp=0)
        """,
    )
    project.config["studies"] = {"s": {"data": "firms", "script": "fit.py:fit"}}
    project.build()
    record = Record.read(project.folder / "data/derived/estimate/s/baseline/record.json")
    assert "failed to converge" in record.warnings[0]
    assert project.output("s", name="fit.json")["converged"] is False
