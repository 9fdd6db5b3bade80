import sys
from pathlib import Path

from firmfin.errors import FirmfinError
from firmfin.pipeline.running.workflow import PlainRun, Schedule

# `firmfin run` has planned already, and passes its schedule.
if "schedule" in config:
    schedule = Schedule(Path(config["schedule"]), ancient)
else:
    try:
        plain_run = PlainRun(config, dry_run=workflow.output_settings.dryrun)
    except FirmfinError as error:
        sys.exit(f"Error: {error}")
    schedule = Schedule(plain_run.schedule, ancient)

    onstart:
        plain_run.start()

    onsuccess:
        from firmfin.cli.terminal import print_summary

        plain_run.finish(workflow.cores)
        print_summary(plain_run.plan, [])


PYTHON = sys.executable
SCHEDULE = schedule.path
RUN_JOB = "{PYTHON:q} -P -m firmfin.pipeline.running.job {SCHEDULE:q} {output.record:q} >{log:q} 2>&1"


wildcard_constraints:
    owner=r"[\w-]+",
    name=r"[\w.-]+",
