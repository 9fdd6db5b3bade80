rule estimate:
    """One variant of a study, by an estimator or a script."""
    input:
        data=schedule.results("estimate"),
        scripts=schedule.files("estimate"),
        clock=schedule.clock("estimate"),
    output:
        estimates="data/derived/estimate/{owner}/{name}/estimates.parquet",
        dropped="data/derived/estimate/{owner}/{name}/dropped.parquet",
        fit="data/derived/estimate/{owner}/{name}/fit.json",
        record="data/derived/estimate/{owner}/{name}/record.json",
    log:
        "logs/estimate/{owner}/{name}.log",
    resources:
        **schedule.resources("estimate"),
    params:
        **schedule.params("estimate"),
    shell:
        RUN_JOB


rule estimate_paper:
    """A paper's tests and estimates. The record lists them."""
    input:
        sample=schedule.results("estimate"),
        clock=schedule.clock("estimate"),
    output:
        record="data/derived/estimate/{owner}/{name}/record.json",
    log:
        "logs/estimate/{owner}/{name}.log",
    wildcard_constraints:
        owner=schedule.papers,
    resources:
        **schedule.resources("estimate"),
    params:
        **schedule.params("estimate"),
    shell:
        RUN_JOB


ruleorder: estimate_paper > estimate


rule simulate:
    """A batch of Monte Carlo replications. These start first, so short jobs fill the end."""
    input:
        clock=schedule.clock("simulation"),
    output:
        replications="data/derived/simulation/{owner}/{name}/replications.parquet",
        record="data/derived/simulation/{owner}/{name}/record.json",
    log:
        "logs/simulation/{owner}/{name}.log",
    priority: 10
    resources:
        **schedule.resources("simulation"),
    params:
        **schedule.params("simulation"),
    shell:
        RUN_JOB
