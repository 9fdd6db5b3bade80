import shlex
import sys
from pathlib import Path

from firmfin.errors import FirmfinError
from firmfin.pipeline.files import snakefile
from firmfin.pipeline.running.workflow import PlainRun, Schedule

IS_INCLUDED = not snakefile().samefile(workflow.main_snakefile)

# `firmfin run` has planned already, and passes its schedule.
if "schedule" in config:
    schedule = Schedule(Path(config["schedule"]), ancient)
else:
    try:
        plain_run = PlainRun(config, dry_run=workflow.output_settings.dryrun, included=IS_INCLUDED)
    except FirmfinError as error:
        sys.exit(f"Error: {error}")
    schedule = Schedule(plain_run.schedule, ancient)

    onstart:
        plain_run.start()

    onsuccess:
        from firmfin.cli.terminal import print_summary

        if plain_run.finish(workflow.cores):
            print_summary(plain_run.plan, [])


FIRMFIN_JOB = shlex.join(
    [sys.executable, "-P", "-m", "firmfin.pipeline.running.job", schedule.path]
)
RUN_JOB = "PYTHONHASHSEED=0 {FIRMFIN_JOB} {params.job:q} >{log:q} 2>&1"
