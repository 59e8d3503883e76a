#!/usr/bin/env bash
# Runs jobs/slurm.toml through a real Slurm on this machine, and compares its clusters with a local run's.
# Slurm lives in private network and process namespaces, and ends with this script.
# Needs root, Debian's slurm-wlm, munge and iproute2, and graphon-dask[slurm] on the PATH.
set -euo pipefail
if [ "${1:-}" != inside ]; then
  exec unshare --net --uts --pid --fork --mount-proc --kill-child bash "$0" inside
fi
jobs="$(cd "$(dirname "$0")/../../jobs" && pwd)"
work="$(mktemp -d)"
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"
cd "$work"
mkdir state spool jobs
hostname localhost
ip link set lo up
# Without a second address the resolver takes the machine to have no network.
ip address add 127.0.0.2/8 dev lo

mungekey --create --keyfile "$work/munge.key"
munged --force --key-file "$work/munge.key" --socket "$work/munge.socket" --pid-file "$work/munge.pid" \
  --log-file "$work/munge.log" --seed-file "$work/munge.seed"
export SLURM_CONF="$work/slurm.conf"
cat > "$SLURM_CONF" <<CONF
ClusterName=one
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/slurmd.log
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SelectType=select/cons_tres
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=all Nodes=localhost Default=YES State=UP
CONF
slurmctld
slurmd -N localhost
for _ in $(seq 60); do
  [ "$(sinfo --noheader --format %t)" = idle ] && break
  sleep 1
done

sed 's/^type = "slurm"/&\nhost = "127.0.0.1"\nwait = 120/' "$jobs/slurm.toml" > jobs/slurm.toml
graphon-dask run jobs/slurm.toml
grep -c "Start worker at: *tls://" jobs/slurm-logs/*.err
graphon-dask cluster out/slurm/graphs --store local.zarr --out local.csv --quiet > /dev/null
cmp local.csv out/slurm/clusters.csv

sed 's/^type = "slurm"/&\nqueue = "missing"/' jobs/slurm.toml > jobs/refused.toml
status=0
graphon-dask run jobs/refused.toml --quiet > /dev/null || status=$?
[ "$status" = 2 ]
[ -z "$(squeue --noheader --states PENDING,RUNNING)" ]
echo "Slurm gave the same clusters as the local run, a bad queue was refused, and no job is left."
