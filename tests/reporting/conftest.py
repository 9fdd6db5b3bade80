import os
import shutil
import subprocess

import pytest

from firmfin.reporting.pdf import compile_pdf
from firmfin.reporting.render import preamble_text


@pytest.fixture
def printed():
    """The text of a plain article that holds the given LaTeX."""
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs pdflatex and pdftotext")

    def compile_in_article(body, preamble=None, search=()):
        head = "\\documentclass{article}\n" + (preamble or preamble_text())
        latex = f"{head}\\begin{{document}}\n{body}\\end{{document}}"
        pdf = compile_pdf(body if "\\documentclass" in body else latex, "pdflatex", search=search)
        command = ["pdftotext", "-layout", "-", "-"]
        return subprocess.run(command, input=pdf, capture_output=True, check=True).stdout.decode()

    return compile_in_article
