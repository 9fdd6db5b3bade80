"""Write reports/numbers.tex, and keep the same values for the jobs that follow."""

from pathlib import Path

from firmfin.pipeline.jobs import Job
from firmfin.pipeline.stages.artifacts import load_inputs, save_outputs
from firmfin.projects.manuscript.numbers import numbers_latex, project_values


def run(job: Job, out: Path) -> None:
    values = project_values(load_inputs(job.inputs))
    latex = numbers_latex(values, Path(job.files["commands.tex"]), job.params["synthetic"])
    (out / "numbers.tex").write_text(latex, encoding="utf-8")
    save_outputs({"values": [[key, value] for key, value in values.items()]}, out)
