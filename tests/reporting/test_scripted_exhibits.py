import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from firmfin.errors import InputError
from firmfin.reporting.figures import save_figure
from firmfin.reporting.frames import frame_table, picture
from firmfin.reporting.layout import lay_out
from firmfin.reporting.render import render, table_csv
from firmfin.reporting.report import Picture, Report, Section
from firmfin.reporting.writing import figure_latex


def picture_file(suffix):
    drawing, saved = Figure(figsize=(2, 1)), io.BytesIO()
    drawing.text(0.5, 0.5, "drawn")
    drawing.savefig(saved, format=suffix)
    return saved.getvalue()


def test_a_frame_keeps_its_index_levels_and_kinds():
    frame = pd.DataFrame(
        {
            ("a", "year"): [1999, 2000],
            ("a", "small"): [2.5e-4, np.nan],
            ("b", "day"): pd.to_datetime(["2020-01-31", None]),
            ("b", "n"): pd.array([12000, None], "Int64"),
            ("b", "ok"): [True, False],
        },
        index=pd.Index(["x", "=y"], name="kind"),
    )
    table = frame_table(frame, id="t", caption="T", labels={"x": "Ex", "a": "First"})
    assert [(h.text, h.span) for h in table.headings[0]] == [("", 1), ("First", 2), ("b", 3)]
    assert [[e.text + e.fraction for e in line.entries] for line in lay_out(table).lines] == [
        ["Ex", "1999", "0.00025", "2020-01-31", "12,000", "Yes"],
        ["=y", "2000", "–", "", "–", "No"],
    ]
    assert table_csv(table).splitlines()[2] == "'=y,2000,,,,No"
    assert frame_table(frame.reset_index(drop=True), id="t", caption="").width == 5


@pytest.mark.parametrize("suffix", ["png", "pdf"])
def test_a_ready_picture_is_kept_and_gets_its_other_format(suffix, tmp_path, printed):
    if suffix == "pdf" and not shutil.which("pdftoppm"):
        pytest.skip("needs pdftoppm")
    content = picture_file(suffix)
    figure = picture({suffix: content}, id="my_plot", caption="50% more", notes=["A & B."])
    save_figure(figure.drawing, tmp_path / "my_plot")
    assert (tmp_path / f"my_plot.{suffix}").read_bytes() == content
    assert (tmp_path / "my_plot.png").read_bytes().startswith(b"\x89PNG")
    text = printed(figure_latex(figure, path="my_plot.pdf", reference="my_plot"), search=[tmp_path])
    assert "Figure 1: 50% more" in text and "A & B." in text


def test_a_broken_picture_is_named(tmp_path):
    with pytest.raises(InputError, match="'plot' is no PNG"):
        save_figure({"png": b"text"}, tmp_path / "plot")


def test_a_projects_report_speaks_of_the_project_alone(tmp_path, printed):
    save_figure({"png": picture_file("png")}, tmp_path / "g")

    def section(name, **fields):
        table = frame_table(pd.DataFrame({"x": [1.5]}), id=name, caption=f"Caption of {name}")
        return Section(name=name, anchor=name, about={}, items=[lay_out(table)], **fields)

    report = Report(
        scale="quick",
        seed=1,
        project={"title": "R&D and <cash>", "authors": ["A. One", "B. Two"]},
        papers=[section("pstr", absence="not run")],
        studies=[section("main", warnings=["Few clusters."]), section("iv", absence="failed")],
        exhibits=[section("results")],
        datasets=[section("firms")],
        sources=[],
        versions={"firmfin": "1"},
        rule_graph=Picture(
            picture(None, id="g", caption="Rules"), Path(tmp_path, "g.png"), "g.pdf"
        ),
    )
    page = render("report.html", report=report)
    assert "<h1>R&amp;D and &lt;cash&gt;</h1>" in page
    for text in (page, printed(render("report.tex", report=report), search=[tmp_path])):
        places = [text.index(f"Caption of {name}") for name in ("results", "main", "firms")]
        assert places == sorted(places)
        assert "A. One, B. Two" in text and "Few clusters." in text and "failed" in text
        assert "pstr" not in text and "replicate" not in text
