"""Turn results into table models and figures, labelling those that rest on a stand-in."""

from dataclasses import replace
from pathlib import Path

from firmfin.pipeline.jobs import Job, import_function
from firmfin.pipeline.stages.artifacts import load_inputs
from firmfin.reporting.exhibits import Figure
from firmfin.reporting.figures import save_figure, use_house_style
from firmfin.reporting.scorecard import read_published
from firmfin.reporting.storage import EXHIBITS_FILE, exhibits_json


def run(job: Job, out: Path) -> None:
    use_house_style()
    arguments = load_inputs({k: v for k, v in job.inputs.items() if "published" not in v})
    for name in job.inputs.keys() - arguments.keys():
        arguments[name] = read_published(Path(job.files["published.csv"]))
    exhibits = []
    for exhibit in import_function(job.function)(**arguments, **job.params["arguments"]):
        exhibit = replace(exhibit, synthetic=exhibit.synthetic or job.params["synthetic"])
        if isinstance(exhibit, Figure):
            save_figure(exhibit.drawing, out / exhibit.id, synthetic=exhibit.synthetic)
            exhibit = replace(exhibit, drawing=None)
        exhibits.append(exhibit)
    (out / EXHIBITS_FILE).write_text(exhibits_json(exhibits), encoding="utf-8")
