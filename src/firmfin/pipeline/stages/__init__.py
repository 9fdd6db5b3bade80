"""What each rule does.

Every module has `run(job, out)`, which fills the folder `out`. It may return further fields of
the job's record, such as `notes`.
"""
