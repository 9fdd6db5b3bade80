rule tabulate:
    """Results to table models, with figures beside them."""
    input:
        results=schedule.results("exhibits"),
        scripts=schedule.files("exhibits"),
        clock=schedule.clock("exhibits"),
    output:
        models="data/derived/exhibits/{owner}/{name}/exhibits.json",
        record="data/derived/exhibits/{owner}/{name}/record.json",
    log:
        "logs/exhibits/{owner}/{name}.log",
    resources:
        **schedule.resources("exhibits"),
    params:
        **schedule.params("exhibits"),
    shell:
        RUN_JOB


rule render_exhibits:
    """Every format of those tables and figures, under reports/. The record lists the files."""
    input:
        models=schedule.results("render"),
        templates=schedule.files("render"),
        clock=schedule.clock("render"),
    output:
        record="data/derived/render/{owner}/{name}/record.json",
    log:
        "logs/render/{owner}/{name}.log",
    localrule: True
    resources:
        **schedule.resources("render"),
    params:
        **schedule.params("render"),
    shell:
        RUN_JOB


rule exhibit:
    """Any one of them as a target, such as reports/pstr/table_7.tex."""
    input:
        rendered=schedule.rendering,
    output:
        update("reports/{file}"),
    wildcard_constraints:
        file=schedule.exhibit_files,
    localrule: True
    shell:
        "test -f {output:q} || {{ echo No exhibit is written to {output:q}. >&2; exit 1; }}"
