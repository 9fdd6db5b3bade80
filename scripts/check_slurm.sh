#!/usr/bin/env bash
# Start a one-node Slurm on loopback. Run a project and the papers through it, and compare the
# results with local runs. Have it refuse and kill jobs, and check what firmfin does then.
#
# Usage, as root on a disposable machine: scripts/check_slurm.sh [arguments of the papers' run]
#   or, to leave out the papers:          scripts/check_slurm.sh --no-papers
# Needs Debian's slurmctld, slurmd, slurm-client and munge, and `firmfin` on the PATH.
set -euo pipefail

# Job steps lose SLURM_CONF, so the config has to stand at the default path.
conf=/etc/slurm/slurm.conf
if [ -e "$conf" ]; then
  echo "$conf exists, and was left as it is. Use a machine with no Slurm set up." >&2
  exit 1
fi
[ $# -gt 0 ] || set -- --scale smoke

work=$(mktemp -d)
state=$(mktemp -d)
chmod 755 "$state"
finish() {
  scancel --me 2>/dev/null || true
  kill $(jobs -p) 2>/dev/null || true
  wait
  rm -rf "$conf" "$state"
  echo "The work folders are in $work."
}
trap finish EXIT
fail() {
  echo "FAILED: $*" >&2
  exit 1
}

mkdir -p /etc/slurm "$state/ctld" "$state/node"
cat >"$conf" <<CONF
ClusterName=firmfin
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$state/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MinJobAge=86400
JobRequeue=0
KillWait=5
SlurmdTimeout=60
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherParams=OverMemoryKill
JobAcctGatherFrequency=task=2
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
StateSaveLocation=$state/ctld
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=8000
PartitionName=main Nodes=localhost Default=YES State=UP
CONF

(umask 077 && head -c 128 /dev/urandom >"$state/munge.key")
munged --foreground --key-file "$state/munge.key" --socket "$state/munge.socket" \
  --pid-file "$state/munged.pid" --seed-file "$state/munged.seed" >"$work/munged.log" 2>&1 &
sleep 1
slurmctld -D >"$work/slurmctld.log" 2>&1 &
slurmd -D -N localhost >"$work/slurmd.log" 2>&1 &
until [ "$(sinfo --noheader --format %t 2>/dev/null)" = idle ]; do
  [ $SECONDS -lt 60 ] || fail "Slurm did not start; see its logs"
  sleep 1
done
sinfo

# This cluster keeps no accounts, so job states come from squeue.
options="--slurm-status-command squeue --slurm-no-account"
options+=" --slurm-init-seconds-before-status-checks 3 --seconds-between-status-checks 3"
on_slurm() {
  firmfin run "$@" --profile slurm --snakemake-args "$options"
}

# Usage: compare NAME [arguments of `firmfin run`]
compare() {
  local name=$1 before after
  shift
  before=$(squeue --noheader --states=COMPLETED | wc -l)
  on_slurm "$@" --workdir "$work/$name-slurm"
  after=$(squeue --noheader --states=COMPLETED | wc -l)
  firmfin run "$@" --workdir "$work/$name-local"
  [ "$after" -gt "$before" ] || fail "no job of the $name went to Slurm"
  diff --recursive "$work/$name-local/reports" "$work/$name-slurm/reports"
  echo "ok: Slurm ran $((after - before)) jobs of the $name; every report file equals a local run's"
}

# Usage: attempts DATASET STATES FORMAT. Its jobs, oldest first, on one line.
attempts() {
  squeue --noheader --states="$2" --sort=i --format="%k $3" |
    sed -n "s/^rule_build_sample_wildcards_datasets_$1[_-][^ ]* //p" | paste -sd ' '
}

# Usage: expect DATASET FORMAT PATTERN
expect() {
  local found
  found=$(attempts "$1" all "$2")
  [[ $found =~ ^$3$ ]] || fail "the attempts at $1 were '$found', not '$3'"
  echo "ok: $1: $found"
}

# Usage: running DATASET. Waits for its job, and prints the number.
running() {
  until attempts "$1" RUNNING %i | grep .; do sleep 1; done
}

firmfin new "$work/project-slurm" >/dev/null
firmfin new "$work/project-local" >/dev/null
compare project

killed=$work/killed
mkdir -p "$killed/config"
cat >"$killed/config/config.yaml" <<'CONFIG'
project: {title: Jobs that Slurm ends}
datasets:
  slow: {script: "jobs.py:work", options: {seconds: 90}, minutes: 1}
  hungry: {script: "jobs.py:work", options: {seconds: 8, megabytes: 700}, memory_mb: 800}
  cancelled: {script: "jobs.py:work", options: {seconds: 60}}
  bad: {script: "jobs.py:work", options: {seconds: -1}}
  lost: {script: "jobs.py:work", options: {seconds: 5}}
CONFIG
cat >"$killed/jobs.py" <<'SCRIPT'
import time

import pandas as pd


def work(seconds, megabytes=0):
    held = b"x" * (megabytes << 20)
    time.sleep(seconds)
    return pd.DataFrame({"bytes": [len(held)]})
SCRIPT

(scancel "$(running cancelled)") &
on_slurm slow hungry cancelled bad --workdir "$killed" 2>&1 | tee "$work/killed.log" || true
expect slow "%l %T" "1:00 TIMEOUT 2:00 (TIMEOUT 4:00 )?COMPLETED"
expect hungry "%m %T" "800M [A-Z_]+ 1600M COMPLETED"
expect cancelled %T CANCELLED
expect bad %T FAILED
grep -q "ended as CANCELLED" "$work/killed.log" || fail "the cancellation was not shown"
grep -q "must be non-negative" "$work/killed.log" || fail "the script's error was not shown"

options="$options --default-resources slurm_partition=absent" \
  on_slurm lost --workdir "$killed" 2>&1 | tee "$work/refused.log" || true
grep -q "invalid partition" "$work/refused.log" || fail "Slurm's refusal was not shown"

(
  running lost >/dev/null
  scontrol update NodeName=localhost State=DOWN Reason=check
  sleep 5
  scontrol update NodeName=localhost State=RESUME
) &
on_slurm lost --workdir "$killed"
expect lost %T "NODE_FAIL COMPLETED"

[ "$1" = --no-papers ] || compare papers "$@"
echo "Every check passed."
