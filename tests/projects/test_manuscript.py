import os
import re
import shutil
import subprocess
import zipfile

import pytest

from firmfin.cli.manuscript import write_flat_zip
from firmfin.cli.terminal import check_scorecard
from firmfin.errors import InputError
from firmfin.imports import PACKAGE_FOLDER
from firmfin.pipeline.jobs import RULES
from firmfin.pipeline.planning.plan import Request
from firmfin.projects.manuscript.latex import compile_manuscript
from firmfin.projects.manuscript.numbers import numbers_latex
from firmfin.projects.manuscript.sources import read_sources
from firmfin.projects.studies.values import Value
from firmfin.reporting.printed import read_published

ALL_BUT_REPORT = RULES.keys() - {"report"}
MANUSCRIPT = "compile the manuscript"
needs_latex = pytest.mark.skipif(
    not (shutil.which("pdflatex") or os.environ.get("CI")), reason="needs LaTeX"
)
MAIN = r"""
\documentclass{article}
\input{reports/preamble}
\input{reports/numbers}
\newcommand{\own}[1]{\result{s}{baseline}{x}{#1}}
\newcommand{\tables}{reports/exhibits}
\begin{document}
% \result{s}{commented}{x}{estimate}
\include{paper/results}
\input{\tables/results}
\bibliographystyle{plain}\bibliography{refs}
\end{document}
"""
TEXT = r"""
As in \cite{a}, nothing. The slope is \own{estimate},
e.g. in Table~\ref{tab:results}. Rows: \result{s}{baseline}{}{nobs}.

Scaled: \result[digits=1, scale=100000]{s}{baseline}{x}{estimate};
\result[0]{s}{baseline}{x}{std\_error};
\result[scale=-100]{s}{halves, fyear >= 2004=1}{x}{estimate}.
"""


@pytest.fixture
def paper(project):
    study = {"data": "firms", "estimator": "regress", "formula": "y ~ x | gvkey"}
    project.config |= {
        "studies": {"s": study | {"variants": {"halves": {"split": "fyear >= 2004"}}}},
        "exhibits": {"results": {"regressions": {"columns": ["s/baseline"]}}},
        "manuscript": "paper/main.tex",
    }
    project.write("paper/main.tex", MAIN)
    project.write("paper/results.tex", TEXT)
    project.write(
        "paper/refs.bib", "@book{a, author={Grunfeld}, title={T}, publisher={P}, year=1958}"
    )
    return project


def text_of(pdf):
    text = subprocess.run(["pdftotext", pdf, "-"], capture_output=True, text=True).stdout
    return " ".join(text.split())


@needs_latex
def test_it_compiles_follows_its_files_reports_moves_and_packs_flat(paper, accounts, tmp_path):
    paper.build(stages=ALL_BUT_REPORT)
    assert not paper.failures
    slope, error = paper.output("s").iloc[0][["estimate", "std_error"]]
    late = paper.output("s", "halves")["estimate"][1]
    text = text_of(paper.folder / "reports/manuscript.pdf")
    assert f"As in [1], nothing. The slope is {slope:.3f}, e.g. in Table 1. Rows: 480." in text
    assert f"Scaled: {1e5 * slope:,.1f}; {error:.3f}; −{100 * late:.1f}." in text
    assert paper.build(stages=ALL_BUT_REPORT) == []

    bibliography = paper.folder / "paper/refs.bib"
    bibliography.write_text(bibliography.read_text().replace("1958", "1960"))
    assert MANUSCRIPT in paper.build(stages=ALL_BUT_REPORT)
    assert "1960" in text_of(paper.folder / "reports/manuscript.pdf")

    paper.write("data/raw/accounts.csv", accounts.assign(x=-accounts["x"]).to_csv(index=False))
    paper.build(stages=ALL_BUT_REPORT)
    page = (paper.folder / "reports/changes.html").read_text()
    rows = [row for row in page.split("<tr") if "paper/results.tex, line" in row]
    assert len(rows) == 3
    assert all(part in rows[0] for part in ("line 1", "sign changed", ">The slope is", "e.g. in"))
    assert f"The slope is {-slope:.3f}, e.g." in rows[0]
    assert f">{-1e5 * slope:,.1f}<" in rows[1]

    write_flat_zip(tmp_path / "flat.zip", Request(paper.folder))
    with zipfile.ZipFile(tmp_path / "flat.zip") as package:
        assert not [name for name in package.namelist() if "/" in name]
        package.extractall(tmp_path / "flat")
    for _ in range(2):
        command = ["pdflatex", "-halt-on-error", "main"]
        subprocess.run(command, cwd=tmp_path / "flat", check=True, capture_output=True)
    assert text_of(tmp_path / "flat/main.pdf") == text_of(paper.folder / "reports/manuscript.pdf")


@needs_latex
def test_errors_name_their_file_and_line(paper):
    for line, message in (
        (r"\result{s}{baseline}{x}{estimat}", "Did you mean 'estimate'?"),
        (r"\def\v{none}\edef\w{\v}\result{s}{\w}{x}{estimate}", "There is no result s|none|x"),
        (r"\nonsense", "Undefined control sequence"),
        (r"\input{absent}", "File `absent.tex' not found"),
        (r"\ifnum\pdfshellescape=0 \noescape\fi", r"\noescape"),
    ):
        paper.write("paper/results.tex", f"Text.\n{line}\n")
        paper.build(stages=ALL_BUT_REPORT)
        assert paper.failures[MANUSCRIPT].startswith("paper/results.tex, line 2: ")
        assert message in paper.failures[MANUSCRIPT]
    assert not (paper.folder / "reports/manuscript.pdf").exists()


def test_a_studys_print_is_scored_and_a_row_that_nothing_computes_differs(paper, capsys):
    paper.build()
    slope, error = paper.output("s").iloc[0][["estimate", "std_error"]]
    rows = [f"x,estimate,{slope:.3f}***", f"x,std_error,({error:.4f})", ",N,480"]
    paper.config |= {"manuscript": None, "scale": "smoke"}
    paper.config["studies"]["s"]["published"] = "printed.csv"
    for extra, passes in (
        ([], True),
        ([f"x,estimate,{slope + 0.001:.3f}", "xx,estimate,1"], False),
    ):
        lines = [f"baseline,{row}" for row in (*rows, *extra)]
        paper.write("printed.csv", "\n".join(["variant,term,statistic,printed", *lines]))
        paper.build(stages=ALL_BUT_REPORT)
        assert check_scorecard(paper.folder) == passes
    shown = capsys.readouterr()
    assert "2 of 5 printed numbers differ" in shown.out
    assert "Unknown term 'xx'. Did you mean 'x'?" in shown.err


@pytest.mark.parametrize(
    ("content", "printed"),
    [
        ("\ufeffVariant,Term,Statistic,Printed\r\n\r\na,x,estimate,−.0090\r\n".encode(), "-.0090"),
        ("variant;term;statistic;printed\na;x;estimate;1,230\n".encode("utf-16"), "1.230"),
        (b'variant,term,statistic,printed\na,x,nobs,"25,604"', "25604"),
        ("variant,term,statistic,printed\na,x,estimate,3.1×10⁻⁹**".encode(), "3.1e-9"),
        (b"variant,term,statistic,printed\na,x,estimate,$-3.1 \\times 10^{-9}$", "-3.1e-9"),
        (b"variant,term,statistic,printed\na,x,estimate,5.20%", "5.20e-2"),
    ],
)
def test_printed_numbers_are_read_as_typed(tmp_path, content, printed):
    (tmp_path / "p.csv").write_bytes(content)
    assert list(read_published(tmp_path / "p.csv").values()) == [printed]


@pytest.mark.parametrize(
    "row", ["a,lag(n, 2),estimate,1", "a,x,estimate,", "a,x,estimate,nan", "a,x,p_value,<0.01"]
)
def test_a_bad_row_of_print_is_refused_by_line(tmp_path, row):
    (tmp_path / "p.csv").write_text(f"variant,term,statistic,printed\n{row}\n")
    with pytest.raises(InputError, match=re.escape("p.csv, line 2")):
        read_published(tmp_path / "p.csv")


def test_quotations_are_seen_through_the_authors_commands(tmp_path):
    (tmp_path / "main.tex").write_text(
        r"""\newcommand{\coef}[2][baseline]{\result{s}{#1}{#2}{estimate}}
        \NewDocumentCommand{\se}{O{baseline} m}{(\result{s}{#1}{#2}{std_error})}
        \DeclareRobustCommand{\n}{\q{s}{baseline}{}{nobs}}\let\q\result
        \newcommand{\both}[1]{\coef[late]{#1} \se{#1}}
        First. In the U.S. it is \coef{x} vs. \both{z}.\footnote{Of
        \n{} rows.}"""
    )
    quotes = read_sources("main.tex", tmp_path).quotes
    assert [("/".join(quote.key), quote.line) for quote in quotes] == [
        ("s/baseline/x/estimate", 5),
        ("s/late/z/estimate", 5),
        ("s/baseline/z/std_error", 5),
        ("s/baseline//nobs", 6),
    ]
    assert quotes[1].sentence.startswith("In the U.S. it is")
    assert "footnote" not in quotes[1].sentence


@needs_latex
def test_awkward_keys_and_extreme_numbers_are_quoted(tmp_path):
    values = {"R&D %_$": Value(-1.32e-9, 10), "β": Value(2345.678, 1), "p": Value(9.96e-8, 9)}
    commands = PACKAGE_FOLDER / "projects/manuscript/commands.tex"
    numbers = numbers_latex({("s", "v", t, "e"): v for t, v in values.items()}, commands, ())
    quoted = {
        r"\result{s}{v}{`R\&D \%\_\$`}{e}": "−1.3×10−9",
        r"$\result[digits=2]{s}{v}{R\&D \%\_\$}{e}$": "−1.3×10−9",
        r"\result[scale=100]{s}{v}{R\&D \%\_\$}{e}": "−1.3×10−7",
        r"\result[scale=1e6]{s}{v}{R\&D \%\_\$}{e}": "−0.0013",
        r"\textbf{\result{s}{v}{β}{e}}": "2,345.7",
        r"$\result[digits=0]{s}{v}{β}{e}$": "2,346",
        r"\result[digits=3]{s}{v}{p}{e}": "1.00×10−7",
    }
    body = rf"\begin{{document}}\pagestyle{{empty}}{'; '.join(quoted)}\end{{document}}"
    (tmp_path / "main.tex").write_text(r"\documentclass{article}" + numbers + body)
    (tmp_path / "a.pdf").write_bytes(compile_manuscript("main.tex", "pdflatex", tmp_path, "b").pdf)
    assert text_of(tmp_path / "a.pdf").replace(" ", "").split(";") == list(quoted.values())


def test_without_latex_the_zip_finds_files_behind_commands_and_graphicspath(
    paper, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("PATH", "")
    paper.config["exhibits"]["slopes"] = {"coefficients": {"columns": ["s/baseline"]}}
    paper.write("paper/results.tex", r"\graphicspath{{reports/exhibits/}}\includegraphics{slopes}")
    paper.build(stages=ALL_BUT_REPORT)
    assert "Install TeX Live" in capsys.readouterr().out
    write_flat_zip(tmp_path / "flat.zip", Request(paper.folder))
    with zipfile.ZipFile(tmp_path / "flat.zip") as package:
        assert {"slopes.pdf", "results.tex", "paper-results.tex"} <= set(package.namelist())
