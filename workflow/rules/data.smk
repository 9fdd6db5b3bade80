rule make_stand_in:
    """Synthetic raw files for a source that is absent. The record lists them."""
    input:
        clock=schedule.clock("stand_in"),
    output:
        record="data/derived/stand_in/{owner}/{name}/record.json",
    log:
        "logs/stand_in/{owner}/{name}.log",
    resources:
        **schedule.resources("stand_in"),
    params:
        **schedule.params("stand_in"),
    shell:
        RUN_JOB


rule read_source:
    """One raw file, or its stand-in, to typed Parquet."""
    input:
        raw=schedule.files("source"),
        stand_in=schedule.results("source"),
        clock=schedule.clock("source"),
    output:
        table="data/derived/source/{owner}/{name}/table.parquet",
        record="data/derived/source/{owner}/{name}/record.json",
    log:
        "logs/source/{owner}/{name}.log",
    resources:
        **schedule.resources("source"),
    params:
        **schedule.params("source"),
    shell:
        RUN_JOB


rule build_dataset:
    """A project's dataset: its table after every step, merges included."""
    input:
        tables=schedule.results("dataset"),
        clock=schedule.clock("dataset"),
    output:
        data="data/derived/datasets/{name}.parquet",
        attrition="data/derived/dataset/all/{name}/attrition.parquet",
        origins="data/derived/dataset/all/{name}/origins.parquet",
        record="data/derived/dataset/all/{name}/record.json",
    log:
        "logs/dataset/all/{name}.log",
    resources:
        **schedule.resources("dataset"),
    params:
        **schedule.params("dataset"),
    shell:
        RUN_JOB


rule build_sample:
    """A study's own cleaning, files stacked, or a table made by a script."""
    input:
        tables=schedule.results("sample"),
        scripts=schedule.files("sample"),
        clock=schedule.clock("sample"),
    output:
        data="data/derived/sample/{owner}/{name}/data.parquet",
        record="data/derived/sample/{owner}/{name}/record.json",
    log:
        "logs/sample/{owner}/{name}.log",
    resources:
        **schedule.resources("sample"),
    params:
        **schedule.params("sample"),
    shell:
        RUN_JOB


rule build_paper_sample:
    """A paper's screens, ratios and lags. The record lists the tables that it chose to keep."""
    input:
        tables=schedule.results("sample"),
        clock=schedule.clock("sample"),
    output:
        record="data/derived/sample/{owner}/{name}/record.json",
    log:
        "logs/sample/{owner}/{name}.log",
    wildcard_constraints:
        owner=schedule.papers,
    resources:
        **schedule.resources("sample"),
    params:
        **schedule.params("sample"),
    shell:
        RUN_JOB


ruleorder: build_paper_sample > build_sample
