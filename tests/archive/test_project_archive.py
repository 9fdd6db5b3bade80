"""A user's project, archived, handed to a replicator, and verified."""

import csv
import io
import json
import re
import shutil
import socket
import zipfile

import pandas as pd
import pytest
import yaml
from sandbox import PLANTED, ROOT

from firmfin.archive.archived_config import config_text
from firmfin.archive.build import write_archive
from firmfin.archive.machine import Machine
from firmfin.archive.rerun import compare_with
from firmfin.archive.traces import pdf_text
from firmfin.errors import FirmfinError, InputError
from firmfin.pipeline.planning.plan import Plan, Request

WITHHELD = ["funda", "scores_*.csv"]


def readable(name, content):
    """A member's bytes, with whatever its format packs away."""
    if name.endswith(".parquet"):
        frame = pd.read_parquet(io.BytesIO(content))
        content += f"{frame.to_csv()}{frame.attrs}".encode()
    elif name.endswith(".docx"):
        with zipfile.ZipFile(io.BytesIO(content)) as parts:
            content += b"".join(map(parts.read, parts.namelist()))
    elif name.endswith(".pdf"):
        content += (pdf_text(content) or "").encode()
    return content.decode(errors="ignore").replace(r"\allowbreak{}", "").replace(r"\_", "_")


def test_the_project_is_at_the_top_with_firmfin_inside(author, files):
    assert {name.partition("/")[0] for name in files} - {"README.pdf"} == {
        *(".zenodo.json", "CITATION.cff", "LICENSE", "LICENSES", "MANIFEST.sha256", "README.md"),
        *("archive.json", "codebooks", "config", "data", "logs", "paper", "queries", "replicate"),
        *("reports", "requirements-project.txt", "scripts", "vendor"),
    }
    for name in ("scripts/factor.py", "paper/ending.tex", "paper/printed.csv", "queries/funda.sql"):
        assert files[name] == (author.folder / name).read_bytes()
    written = (author.folder / "config/config.yaml").read_text()
    kept = "".join(line for line in written.splitlines(True) if "unused" not in line)
    assert files["config/config.yaml"].decode().startswith(kept)
    assert not re.search("pstr|cce_probit", files["README.md"].decode())


def test_no_member_has_a_withheld_value_or_a_trace_of_the_machine(author, files):
    own_log = (author.folder / "logs/sample").glob("datasets_doubled*/script.log")
    assert f"{author.user}@{socket.gethostname()}" in next(own_log).read_text()
    traces = [
        PLANTED,
        author.user,
        "_home",
        "Zoë",
        "vendor data",
        f"@{socket.gethostname()}",
        str(ROOT),
    ]
    texts = {n: readable(n, content) for n, content in files.items() if not n.startswith("vendor/")}
    assert [
        (name, trace) for name, text in texts.items() for trace in traces if trace in text
    ] == []
    assert any("USER@HOST" in text for text in texts.values())


def test_with_its_keys_filled_it_needs_no_edit(author, files):
    assert "has every statement" in author.said
    assert [n for n in files if b"[AUTHOR]" in files[n] and not n.startswith("vendor/")] == []
    assert files["LICENSE"].startswith(b"Creative Commons Attribution 4.0")
    assert b"TERMS AND CONDITIONS FOR USE, REPRODUCTION" in files["LICENSES/Apache-2.0.txt"]
    cff, zenodo = yaml.safe_load(files["CITATION.cff"]), json.loads(files[".zenodo.json"])
    assert (cff["title"], cff["license"]) == ("Ratings & investment", "CC-BY-4.0")
    assert [one["family-names"] for one in cff["authors"]] == ["van der Test", "Case"]
    assert [one["name"] for one in zenodo["creators"]] == ["van der Test, Ada", "Case, Bo"]


def test_the_scripts_software_is_recorded_and_pinned(files):
    readme = files["README.md"].decode()
    assert re.search(r"^- R \d+\.\d+\.\d+, with the packages stats \d", readme, re.MULTILINE)
    pinned = re.findall(r"^([\w-]+)==\d", files["requirements-project.txt"].decode(), re.MULTILINE)
    assert {"openpyxl", "et-xmlfile"} <= set(pinned)


def test_a_codebook_says_what_made_each_column_and_shows_only_shareable_values(files):
    firms, rated = (
        {row["column"]: row for row in csv.DictReader(io.StringIO(files[name].decode()))}
        for name in ("codebooks/firms.csv", "codebooks/rated.csv")
    )
    assert (firms["x"]["label"], firms["x"]["type"]) == ("Cash flow", "number")
    assert (firms["x2"]["step"], firms["year"]["values"]) == ("x2 = x * x", "from 2000 to 2005")
    assert (rated["rating"]["source"], rated["rating"]["values"]) == ("funda", "withheld")


def test_the_readme_says_what_one_command_rebuilds(files, replicator):
    readme = files["README.md"].decode()
    rows = re.findall(r"\| (reports/\S+)[^|]*\| \w+ \| (Rebuilds|Needs)", readme)
    assert {state for _, state in rows} == {"Rebuilds", "Needs"}
    for output, state in rows:
        assert (replicator.without_data / output).is_file() == (state == "Rebuilds"), output
        assert (replicator.folder / output).is_file()
    assert "funda.parquet" in replicator.first and "funda.parquet" not in replicator.second
    assert (replicator.folder / "config/config.yaml").read_bytes() == files["config/config.yaml"]
    line = int(re.search(r"\| Main results \| config/config.yaml:(\d+)", readme)[1])
    assert files["config/config.yaml"].splitlines()[line - 1].startswith(b"  results:")


def verdict(files, folder, absent=()):
    """On another kind of processor, as any editor's is."""
    description = json.dumps(json.loads(files["archive.json"]) | {"processor": "another"})
    with zipfile.ZipFile(io.BytesIO(), "w") as package:
        for name, content in (files | {"archive.json": description}).items():
            if not name.startswith("vendor/"):
                package.writestr(name, content)
        return compare_with(package, folder, list(absent))


def test_a_rerun_agrees_with_and_without_the_withheld_data(files, replicator):
    assert "that a manuscript can quote" in (whole := verdict(files, replicator.folder))
    assert "withheld" not in whole
    partial = verdict(files, replicator.without_data, WITHHELD)
    assert re.search(r"Not compared: \d+ in reports/numbers.tex", partial)


def in_word(content, pattern, new):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(made := io.BytesIO(), "w") as out,
    ):
        for name in old.namelist():
            out.writestr(name, re.sub(pattern, new, old.read(name), count=1))
    return made.getvalue()


@pytest.mark.parametrize(
    ("name", "pattern", "new"),
    [
        ("exhibits/results.tex", rb"&\.\d{3}", b"&.999"),
        ("exhibits/results.tex", rb"\*\*\*", b"*"),
        ("exhibits/results.tex", rb"Cash flow", b"Leverage"),
        ("exhibits/results.html", rb">\.\d{3}", b">.999"),
        ("exhibits/results.docx", rb">0\.\d{3}<", b">0.999<"),
        ("exhibits/results.csv", rb"0\.\d{3}", b"0.999"),
        ("studies/secret/table.tex", rb"&\.\d{3}", b"&.999"),
        ("index.html", rb">\.\d{3}", b">.999"),
        ("scorecard.csv", rb"differs|match", b"erratum"),
        ("numbers.tex", rb"(main\|baseline\|x\|estimate\}\{)0\.\d", rb"\g<1>0.9"),
        ("numbers.tex", rb"(secret\|baseline\|x\|estimate\}\{.*?\}\{\d\}\{)0\.\d", rb"\g<1>0.9"),
        ("numbers.tex", rb"typeset:n \{#3\}", rb"0.999"),
    ],
)
def test_a_change_in_anything_that_the_reader_sees_is_found(name, pattern, new, files, replicator):
    old = files[f"reports/{name}"]
    edited = (
        in_word(old, pattern, new) if name.endswith("docx") else re.sub(pattern, new, old, count=1)
    )
    with pytest.raises(FirmfinError, match=f"in 1 places.\n  reports/{name}"):
        verdict(files | {f"reports/{name}": edited}, replicator.folder)


def test_a_missing_format_and_another_manuscript_are_found(files, replicator):
    less = {name: content for name, content in files.items() if not name.endswith("results.docx")}
    with pytest.raises(FirmfinError, match=r"results\.docx: the archive does not have it"):
        verdict(less, replicator.folder)
    if "reports/manuscript.pdf" in files and pdf_text(b"") is not None:
        with pytest.raises(FirmfinError, match=r"manuscript\.pdf: it shows [\d.]+, which"):
            verdict(files | {"reports/manuscript.pdf": files["README.pdf"]}, replicator.folder)


def archive(work):
    said = write_archive(work.folder / "out.zip", work.folder, data_dir=None, wheels=False)
    with zipfile.ZipFile(work.folder / "out.zip") as package:
        return said, {name: package.read(name) for name in package.namelist()}


def test_the_same_bytes_twice(author, tmp_path):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LOGNAME", author.user)
        write_archive(tmp_path / "again.zip", author.folder, data_dir=None, wheels=False)
    assert (tmp_path / "again.zip").read_bytes() == author.zip.read_bytes()


def test_a_manuscript_that_shows_withheld_rows_is_withheld_and_a_path_is_refused(author, copy):
    if not (copy.reports / "manuscript.pdf").is_file():
        pytest.skip("needs LaTeX")
    ending = copy.folder / "paper/ending.tex"
    ending.write_text("\\input{reports/exhibits/firm_list}\n")
    copy.call("run", "--data-dir", author.data)
    _, members = archive(copy)
    assert "reports/manuscript.pdf" not in members
    assert "| reports/manuscript.pdf | shows withheld rows |" in members["README.md"].decode()
    # The logs were written before the folder moved.
    assert [
        name for name in members if name.startswith("logs/") and b"_home" in members[name]
    ] == []

    (copy.folder / "queries/funda.sql").write_text(f"select 1\n-- from {copy.folder}/old.sql\n")
    with pytest.raises(InputError, match=r"queries/funda.sql, line 2, names a folder"):
        archive(copy)


def test_the_config_of_a_run_of_one_name_has_just_what_that_needs(author, tmp_path):
    plan = Plan(
        Request(author.folder, ["results"], {"data_dir": str(author.data), "scale": "full"})
    )
    for folder in ("scripts", "paper"):
        shutil.copytree(author.folder / folder, tmp_path / folder)
    shutil.copytree(author.data, tmp_path / "data/raw")
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text(
        config_text(plan, plan.jobs(), {}, Machine(author.folder))
    )
    narrowed = Plan(Request(tmp_path))
    assert (list(narrowed.analyses), narrowed.failures) == (["exhibits/results"], {})
    general = narrowed.config.general
    assert (list(general.sources), general.scale, general.manuscript) == (
        ["panel.csv"],
        "full",
        None,
    )
