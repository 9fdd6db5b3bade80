rule write_preamble:
    """The packages and commands that the exhibits need."""
    input:
        templates=schedule.files("preamble"),
        clock=schedule.clock("preamble"),
    output:
        preamble="reports/preamble.tex",
        record="data/derived/preamble/all/papers/record.json",
    log:
        "logs/preamble/all/papers.log",
    localrule: True
    resources:
        **schedule.resources("preamble"),
    params:
        **schedule.params("preamble"),
    shell:
        RUN_JOB


rule write_numbers:
    """Every number that a manuscript can quote."""
    input:
        estimates=schedule.results("numbers"),
        clock=schedule.clock("numbers"),
    output:
        numbers="reports/numbers.tex",
        record="data/derived/numbers/all/papers/record.json",
    log:
        "logs/numbers/all/papers.log",
    localrule: True
    resources:
        **schedule.resources("numbers"),
    params:
        **schedule.params("numbers"),
    shell:
        RUN_JOB


rule compile_manuscript:
    """The manuscript with its bibliography. Without LaTeX, its keys are only checked."""
    input:
        sources=schedule.files("manuscript"),
        exhibits_and_numbers=schedule.results("manuscript"),
        clock=schedule.clock("manuscript"),
    output:
        pdf=["reports/manuscript.pdf"] if schedule.has_latex else [],
        record="data/derived/manuscript/all/papers/record.json",
    log:
        "logs/manuscript/all/papers.log",
    localrule: True
    resources:
        **schedule.resources("manuscript"),
    params:
        **schedule.params("manuscript"),
    shell:
        RUN_JOB
