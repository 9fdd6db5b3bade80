# Raw file → typed Parquet → dataset or sample → estimates → exhibits and scorecard → report.
#
# Each rule names what it reads and writes. Last of all a job writes record.json, with the
# checksums of both. docs/reruns.md explains when a job runs, and how to include this file.


include: "workflow/rules/common.smk"


rule:
    name:
        "firmfin" if IS_INCLUDED else "all"
    input:
        schedule.targets,
    localrule: True


include: "workflow/rules/data.smk"
include: "workflow/rules/estimation.smk"
include: "workflow/rules/exhibits.smk"
include: "workflow/rules/reporting.smk"
include: "workflow/rules/manuscript.smk"
