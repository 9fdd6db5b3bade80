"""Nothing stale, nothing wasted: each case is judged by which jobs ran."""

import os
import shutil

import pandas as pd
from sandbox import REPORTING, STUDY, computing, firm_panel, stages


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def test_a_copied_folder_a_touched_file_and_lost_metadata_run_nothing(work, built):
    assert work.run() == set()
    (work.raw / "panel.csv").touch()
    assert work.run() == set()
    shutil.rmtree(work.folder / ".snakemake", ignore_errors=True)
    assert work.run() == set()
    assert "Up to date" in work.output
    assert work.results() == built.results()


def test_changed_bytes_under_the_same_size_and_an_older_date(work):
    path = work.raw / "panel.csv"
    size = path.stat().st_size
    edit(path, "3.14159265", "9.14159265")
    os.utime(path, (1e9, 1e9))
    assert path.stat().st_size == size
    shutil.rmtree(work.folder / ".snakemake", ignore_errors=True)
    assert "Because panel.csv changed" in work.call("status")

    ran = computing(work.run())
    assert {job for job in ran if not job.startswith("source/panel")} == {
        "sample/study",
        "estimate/study",
        "exhibits/study",
    }
    assert work.results() == work.clean_results()
    page = (work.reports / "changes.html").read_text()
    assert "Revised: x (1). For example: 1 2001." in page


def test_unused_columns_unused_rows_and_row_order_stop_at_cleaning(work, built):
    panel = firm_panel().assign(unused=2)
    panel.loc[panel["year"] == 2000, "y"] += 1
    panel.sample(frac=1, random_state=0).to_csv(work.raw / "panel.csv", index=False)
    assert stages(computing(work.run())) == {"source", "sample"}
    estimates = f"studies/{STUDY}/estimates.csv"
    assert work.results()[estimates] == built.results()[estimates]


def test_the_change_report_marks_sign_and_counts_rows(work):
    panel = firm_panel(slope=-0.5)
    pd.concat([panel.iloc[2:], panel.iloc[:1].assign(firm=99)]).to_csv(
        work.raw / "panel.csv", index=False
    )
    work.run(STUDY)
    page = (work.reports / "changes.html").read_text()
    assert "sign changed" in page
    for count in (1, 2, 178):
        assert f'ch">{count}</span>' in page
    assert {row["verdict"] for row in work.table("scorecard.csv")} == {"unchecked"}


def test_an_edit_to_a_kernels_helper_reruns_its_dependants_with_new_machine_code(editable):
    before = float(editable.table("toy/table_1.csv")[0]["Value"])
    edit(editable.project / "src/firmfin/papers/toy/helper.py", "0.0", "5.0")
    assert "the code of firmfin.papers.toy.helper changed" in editable.call("status")
    assert editable.run() - {"render/toy/files"} == {
        "simulation/toy/means.0-40",
        "exhibits/toy/simulation",
        "scorecard/all/papers",
        "report/all/papers",
    }
    assert abs(float(editable.table("toy/table_1.csv")[0]["Value"]) - before - 5) < 1e-12
    assert editable.table("scorecard.csv")[0]["verdict"] == "differs"


def test_an_edit_to_an_estimator_reruns_only_its_studies(editable):
    path = editable.project / "src/firmfin/estimators/fixed_effects/within.py"
    edit(path, "y=panel.y,", "y=2 * panel.y,")
    assert computing(editable.run()) == {"estimate/study", "exhibits/study"}
    assert editable.results() == editable.clean_results()


def test_an_edit_to_a_template_only_renders(editable):
    edit(editable.project / "src/firmfin/reporting/templates/table.tex", "[htbp]", "[p]")
    assert stages(editable.run()) <= REPORTING
    assert r"\begin{table}[p]" in (editable.reports / "toy/table_1.tex").read_text()


def test_a_new_variant_and_more_replications_compute_only_what_is_new(work):
    config = work.read_config()
    config["studies"][STUDY]["variants"] = {"years": {"options": {"time_effects": True}}}
    work.write_config(config)
    ran = work.run("--scale", "full")
    assert {job for job in ran if job.startswith(("source", "sample", "est", "sim"))} == {
        "estimate/study/years",
        "simulation/toy/means.40-100",
    }
    # The clean run has other batches, and one core.
    work.write_config(config | {"batch_seconds": 0.4})
    assert work.results() == work.clean_results("--scale", "full", "--cores", "1")
    assert not stages(work.run()) & {"simulation", "estimate"}
    assert work.table("toy/table_1.csv")[1]["Value"] == "40"


def test_a_real_file_is_taken_away_and_put_back(work, built):
    real = (work.raw / "toy_firms.csv").read_bytes()
    (work.raw / "toy_firms.csv").unlink()
    assert "the real data are gone" in work.call("status")
    assert "allows no stand-in" in work.call("status", "--strict")
    ran = work.run()
    assert "stand_in" in stages(ran)
    assert "simulation" not in stages(ran)
    assert "Synthetic stand-in for Toy firms. Put toy_firms.csv" in work.output
    assert [row["verdict"] for row in work.table("scorecard.csv")] == ["match", "needs_data"]
    for suffix in ("tex", "html", "csv"):
        assert "Synthetic data" in (work.reports / f"toy/table_2.{suffix}").read_text()
        assert "Synthetic data" not in (work.reports / f"toy/table_1.{suffix}").read_text()

    (work.raw / "toy_firms.csv").write_bytes(real)
    assert "simulation" not in stages(work.run())
    assert work.results() == built.results()


def test_status_writes_nothing(work):
    def listing():
        return {path: path.stat().st_mtime_ns for path in work.folder.rglob("*")}

    before = listing()
    assert "simulate means, replications 41-100" in work.call("status", "--scale", "full")
    assert listing() == before


def test_plain_snakemake_is_never_stale(work):
    arguments = ("--snakefile", work.project / "Snakefile", "--cores", "2")
    shutil.rmtree(work.folder / ".snakemake", ignore_errors=True)
    edit(work.raw / "toy_firms.csv", "2,2,4", "2,2,9")
    os.utime(work.raw / "toy_firms.csv", (1e9, 1e9))
    (work.reports / "toy/table_1.tex").unlink()
    work.call(*arguments, module="snakemake")
    assert work.results() == work.clean_results()
    assert "Nothing to be done" in work.call(*arguments, module="snakemake")
    assert work.run() == set()


def test_a_papers_table_is_a_target_and_a_run_through_snakemake_gives_the_same_files(work, built):
    shutil.rmtree(work.folder / "data/derived")
    shutil.rmtree(work.reports)
    arguments = ("reports/toy/table_1.tex", "--snakefile", work.project / "Snakefile", "-c", "2")
    work.call(*arguments, module="snakemake")
    assert {name.partition("/")[0] for name in work.results()} == {"toy"}
    assert "simulation" not in stages(work.run("--verbose"))
    assert work.results() == built.results()
