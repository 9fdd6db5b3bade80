rule write_scorecard:
    """A verdict for every printed number."""
    input:
        computed=schedule.results("scorecard"),
        printed=schedule.files("scorecard"),
        clock=schedule.clock("scorecard"),
    output:
        scorecard="reports/scorecard.csv",
        record="data/derived/scorecard/all/papers/record.json",
    log:
        "logs/scorecard/all/papers.log",
    localrule: True
    resources:
        **schedule.resources("scorecard"),
    params:
        **schedule.params("scorecard"),
    shell:
        RUN_JOB


rule report_changes:
    """What the latest data update did to the estimates."""
    input:
        tables_and_estimates=schedule.results("changes"),
        templates=schedule.files("changes"),
        clock=schedule.clock("changes"),
    output:
        page="reports/changes.html",
        record="data/derived/changes/all/papers/record.json",
    log:
        "logs/changes/all/papers.log",
    localrule: True
    resources:
        **schedule.resources("changes"),
    params:
        **schedule.params("changes"),
    shell:
        RUN_JOB


rule write_report:
    """The report as one HTML file, and as LaTeX."""
    input:
        exhibits=schedule.results("report"),
        templates=schedule.files("report"),
        clock=schedule.clock("report"),
    output:
        page="reports/index.html",
        latex="reports/report.tex",
        record="data/derived/report/all/papers/record.json",
    log:
        "logs/report/all/papers.log",
    localrule: True
    resources:
        **schedule.resources("report"),
    params:
        **schedule.params("report"),
    shell:
        RUN_JOB
