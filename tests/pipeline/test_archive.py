import hashlib
import io
import json
import re
import zipfile

import pandas as pd
import pytest
from sandbox import PLANTED, STUDY, Sandbox

from firmfin.archive import manifest, rerun
from firmfin.archive.comparison import compare_rows
from firmfin.errors import FirmfinError


def entries(path):
    with zipfile.ZipFile(path) as package:
        return {name: package.read(name) for name in package.namelist()}


def holding_planted_value(files):
    def text(name, content):
        is_table = name.endswith(".parquet")
        return pd.read_parquet(io.BytesIO(content)).to_csv().encode() if is_table else content

    return {name for name, content in files.items() if PLANTED.encode() in text(name, content)}


@pytest.fixture(scope="module")
def archived(built, tmp_path_factory):
    """A config that is no project. The study's data are shareable; the paper's are not."""
    work = built.copy(tmp_path_factory.mktemp("archive") / "work")
    work.write_config(work.read_config() | {"sources": {"panel.csv": {"shareable": True}}})
    with (work.folder / "logs/sample/toy/main.log").open("a") as log:
        log.write(f"A warning quotes {PLANTED}.")
    (work.reports / "private notes.txt").write_text(PLANTED)
    work.said = work.call("archive", "out.zip")
    return work


@pytest.fixture(scope="module")
def rebuilt(archived, tmp_path_factory):
    """The archive's own run, without the withheld file."""
    folder = tmp_path_factory.mktemp("rerun").resolve()
    with (
        zipfile.ZipFile(archived.folder / "out.zip") as package,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("PATH", archived.environment()["PATH"])
        assert rerun.rebuild(package, folder, None) == ["toy_firms"]
    return folder


def verdict(files, rebuilt, tmp_path, **description):
    described = json.dumps(json.loads(files["archive.json"]) | description)
    with zipfile.ZipFile(
        rezipped(files | {"archive.json": described}, tmp_path / "a.zip")
    ) as package:
        return rerun.compare_with(package, rebuilt, ["toy_firms"])


def test_licensed_rows_stay_out_and_each_omission_is_listed(archived):
    files = entries(archived.folder / "out.zip")
    assert holding_planted_value(files) == set()
    assert {"data/raw/panel.csv", "reports/toy/table_2.tex", "requirements.lock"} <= files.keys()
    readme = files["README.md"].decode()
    for name in (
        "data/raw/toy_firms.csv",
        "data/derived/sample/toy/main/data.parquet",
        "logs/sample/toy/main.log",
        "reports/changes.html",
        "reports/toy/figure_1.png",
    ):
        assert name not in files
        checksum = hashlib.sha256((archived.folder / name).read_bytes()).hexdigest()
        assert re.search(rf"\| {name} \|.*{checksum}", readme)
    assert b'id="toy-figure_1"' in (archived.reports / "index.html").read_bytes()
    assert b'id="toy-figure_1"' not in files["reports/index.html"]
    assert not [name for name, data in files.items() if str(archived.folder).encode() in data]


def test_a_shareable_source_goes_in(work):
    work.write_config(work.read_config() | {"sources": {"toy_firms": {"shareable": True}}})
    work.call("archive", "out.zip")
    files = entries(work.folder / "out.zip")
    assert "data/derived/sample/toy/main/data.parquet" in holding_planted_value(files)
    assert "data/raw/panel.csv" not in files


def test_the_readme_follows_the_data_editors_order(archived):
    files = entries(archived.folder / "out.zip")
    readme = files["README.md"].decode()
    assert re.findall(r"^## (\w+)", readme, re.MULTILINE) == [
        *("Overview", "Data", "Dataset", "Computational"),
        *("Description", "Instructions", "List", "References"),
    ]
    assert re.search(r"rests on them in toy comes from a synthetic stand-in", readme)
    assert re.search(r"\| Table 1 \|.*\| Rebuilds it \|", readme)
    assert re.search(r"\| Table 2 \|.*\| Needs withheld data", readme)
    program, line = re.search(r"\| Table 2 \| (\S+):(\d+) \|", readme).groups()
    assert files[program].decode().splitlines()[int(line) - 1].startswith("def application")


def test_the_keys_that_are_asked_for_close_every_gap(archived, work):
    asked = re.findall(r"^  (\S+)  ", archived.said, re.MULTILINE)
    assert asked == [
        *(f"archive.{key}" for key in ("title", "authors", "licence", "rights", "retention")),
        "sources.toy_firms.access",
        *(f"sources.panel.csv.{key}" for key in ("licence", "citation", "access")),
    ]
    readme = entries(archived.folder / "out.zip")["README.md"].decode()
    assert set(re.findall(r"\[AUTHOR\] [^(]+\(config key (\S+)\)", readme)) == set(asked)

    config = work.read_config() | {"archive": {}}
    config["sources"] = {"toy_firms": {}, "panel.csv": {"shareable": True}}
    for key in asked:
        section, _, rest = key.partition(".")
        source, _, name = rest.rpartition(".")
        (config[section][source] if source else config[section])[name] = "As stated"
    work.write_config(config)
    work.run()
    assert "has every statement" in work.call("archive", "out.zip")
    files = entries(work.folder / "out.zip")
    ours = {name: text for name, text in files.items() if not name.startswith(("src/", "docs/"))}
    assert [n for n, text in ours.items() if re.search(rb"\[AUTHOR\]|by the author\.", text)] == []


def test_stale_results_are_refused(work):
    with (work.raw / "toy_firms.csv").open("a") as file:
        file.write("4,1,1\n")
    assert "toy_firms.csv changed" in work.call("archive", "out.zip", status=1)
    assert not (work.folder / "out.zip").exists()
    empty = Sandbox(work.project, work.raw)
    assert "no finished run" in empty.call("archive", "../out.zip", status=1)


def test_a_rerun_compares_what_it_can_and_says_what_it_cannot(archived, rebuilt, tmp_path):
    output = verdict(entries(archived.folder / "out.zip"), rebuilt, tmp_path)
    assert re.search(r"All \d+ numbers in 4 tables and the scorecard agree", output)
    assert "Not compared: 1 tables that need withheld data (toy_firms)" in output


def test_a_simulated_number_may_move_on_another_processor_only(archived, rebuilt, tmp_path):
    files = entries(archived.folder / "out.zip")
    table = "reports/toy/table_1"
    value = float(files[f"{table}.csv"].splitlines()[1].split(b",")[-1])
    files[f"{table}.csv"] = files[f"{table}.csv"].replace(b"%r" % value, b"%r" % (value + 1e-4))
    assert "within simulation error" in verdict(files, rebuilt, tmp_path, processor="another")
    with pytest.raises(FirmfinError, match=r"table_1.csv: row 2, column 2: archived"):
        verdict(files, rebuilt, tmp_path)
    # The allowance is the value's. It gives the LaTeX no licence to show something else.
    files[f"{table}.tex"] = re.sub(rb"&\.\d+", b"&.99", files[f"{table}.tex"], count=1)
    with pytest.raises(FirmfinError, match=r"table_1.tex: it shows '-?0.99'"):
        verdict(files, rebuilt, tmp_path, processor="another")


def rezipped(files, path):
    with zipfile.ZipFile(path, "w") as package:
        for name, content in files.items():
            package.writestr(name, content)
    return path


def test_verify_names_changed_missing_and_extra_files(archived, tmp_path):
    files = entries(archived.folder / "out.zip")
    assert manifest.check_manifest(archived.folder / "out.zip") == len(files) - 1
    del files["Snakefile"]
    files |= {f"reports/studies/{STUDY}/table.tex": b"", "new.txt": b""}
    with pytest.raises(FirmfinError) as error:
        manifest.check_manifest(rezipped(files, tmp_path / "altered.zip"))
    assert str(error.value).splitlines()[1:] == [
        "  missing: Snakefile",
        "  extra: new.txt",
        f"  changed: reports/studies/{STUDY}/table.tex",
    ]


@pytest.mark.parametrize("name", ["../up.txt", "/root.txt", "a/../../b", "C:/x", "a\\..\\..\\b"])
def test_entries_that_point_outside_are_refused(name, tmp_path):
    with pytest.raises(FirmfinError, match="points outside"):
        manifest.check_manifest(rezipped({name: b""}, tmp_path / "bad.zip"))


def test_links_large_archives_other_files_and_later_formats_are_refused(tmp_path, monkeypatch):
    link = zipfile.ZipInfo("link")
    link.external_attr = 0o120777 << 16
    with pytest.raises(FirmfinError, match="points outside"):
        manifest.check_manifest(rezipped({link: b"elsewhere"}, tmp_path / "link.zip"))
    (tmp_path / "text.zip").write_text("not a zip")
    with pytest.raises(FirmfinError, match="not a whole zip"):
        manifest.check_manifest(tmp_path / "text.zip")
    manifest.write_zip(tmp_path / "new.zip", {"archive.json": json.dumps({"format": 99}).encode()})
    with pytest.raises(FirmfinError, match="Upgrade firmfin"):
        manifest.check_manifest(tmp_path / "new.zip")
    monkeypatch.setattr(manifest, "MOST_BYTES", 10)
    with pytest.raises(FirmfinError, match="unpacks to more than"):
        manifest.check_manifest(tmp_path / "new.zip")


def test_only_simulated_cells_have_an_allowance(archived):
    tables = json.loads(entries(archived.folder / "out.zip")["archive.json"])["tables"]
    assert tables["reports/toy/table_2.csv"]["allowances"] == {}
    allowances = tables["reports/toy/table_1.csv"]["allowances"]
    assert "3,2" not in allowances  # The number of replications.
    old, near, far = ([["", "Value"], ["mean", value]] for value in ("0.1", "0.11", "9"))
    assert compare_rows(old, near, allowances).problems == []
    assert compare_rows(old, near, {}).problems
    assert compare_rows(old, far, allowances).problems
