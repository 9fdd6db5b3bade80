# Used by `firmfin run --profile slurm`. Each rule sets its own threads, memory and time.
# For a partition or an account, copy this folder, add them, and pass the copy to --profile.
executor: slurm
jobs: 100
latency-wait: 60
# default-resources:
#   slurm_partition: normal
#   slurm_account: my_account

nolock: true
ignore-incomplete: true
rerun-triggers: [mtime]
keep-going: true
# firmfin repeats the jobs that Slurm lost. A site's retries would repeat bad input too.
retries: 0
scheduler: greedy
max-checksum-file-size: 1000000000
