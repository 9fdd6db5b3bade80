"""The tutorial's commands and edits, as a reader would make them."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
from sandbox import ROOT


def apply(edit, folder):
    heading, *lines = edit.splitlines()
    path = folder / heading.removeprefix("--- ")
    old, new = ("".join(f"{x[1:]}\n" for x in lines if x[0] in signs) for signs in (" -", " +"))
    text = "\n" + (path.read_text() if path.exists() else "")
    assert text.count(f"\n{old}") == 1
    path.write_text(text.replace(f"\n{old}", f"\n{new}")[1:])


@pytest.mark.skipif(not (shutil.which("pdflatex") or os.environ.get("CI")), reason="needs LaTeX")
def test_the_tutorial_does_what_it_says(tmp_path):
    page = (ROOT / "docs/tutorial.md").read_text()
    folder, said, fitted = tmp_path, "", []
    environment = os.environ | {"PYTHONPATH": str(ROOT / "src"), "PYTHON": sys.executable}
    for kind, block in re.findall(r"^```(sh|diff)\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        if kind == "diff":
            apply(block, folder)
            continue
        script = f'firmfin() {{ "$PYTHON" -P -m firmfin "$@"; }}\n{block}'
        done = subprocess.run(
            ["bash", "-ec", script], cwd=folder, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        folder, said = tmp_path / "paper", said + done.stdout
        if "firmfin run" in block:
            ran = json.loads((folder / "data/derived/last_run.json").read_text())["ran"]
            fitted.append(sum(job.startswith("estimate/") for job in ran))
    assert fitted == [3, 2, 5, 0]
    assert "44 of 220 rows matched" in said
    assert "In peacetime the elasticity" in (folder / "reports/changes.html").read_text()
    with zipfile.ZipFile(folder / "package.zip") as package:
        assert "[AUTHOR]" not in package.read("README.md").decode()
