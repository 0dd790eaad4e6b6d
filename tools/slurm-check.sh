#!/usr/bin/env bash
# Checks on a real Slurm that `mintin submit` writes the bytes of `mintin solve`, also after a task
# is cancelled and the job is submitted again.
#
#   tools/slurm-check.sh [MINTIN [INPUT...]]
#
# It runs the inputs, or else the corpus's lidar/tiles-ign if that is there, and $POINTS generated
# points (ten million by default). It needs Debian or Ubuntu and root, and installs Slurm and munge
# if they are missing. The daemons run from a temporary folder, in a network namespace that has
# only the loopback device, and are stopped at the end.
set -euo pipefail

tools=$(dirname "$(realpath "$0")")
mintin=$(realpath "${1:-$tools/../target/release/mintin}")
inputs=("${@:2}")
corpus=$tools/../../shared/corpus/lidar/tiles-ign
if ((${#inputs[@]} == 0)) && [[ -d $corpus ]]; then
    inputs=("$corpus")
fi

fail() {
    echo "slurm-check: $*" >&2
    exit 1
}

install_slurm() (
    # The packages would start daemons of their own.
    policy=/usr/sbin/policy-rc.d
    if [[ ! -e $policy ]]; then
        trap 'rm "$policy"' EXIT
        printf '#!/bin/sh\nexit 101\n' >"$policy"
        chmod +x "$policy"
    fi
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends \
        slurmctld slurmd slurm-client munge iproute2 jq >/dev/null
)

if [[ -z ${MINTIN_SLURM_ISOLATED-} ]]; then
    [[ $EUID == 0 ]] || fail "Slurm's daemons need root"
    hash slurmctld slurmd sbatch munged ip jq 2>/dev/null || install_slurm
    MINTIN_SLURM_ISOLATED=1 exec unshare --net --uts "$BASH" "$0" "$mintin" "${inputs[@]}"
fi

# Waits up to $1 seconds for a command to succeed.
await() {
    local deadline=$((SECONDS + $1))
    until "${@:2}"; do
        ((SECONDS < deadline)) || fail "timed out waiting for: ${*:2}"
        sleep 0.2
    done
}

queue_is_empty() { [[ -z $(squeue --noheader 2>&1) ]]; }
node_is_idle() { [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]]; }
is_running() { [[ $(squeue --noheader --jobs="$1" --format=%T) == RUNNING ]]; }

folder=$(mktemp -d)
daemons=()
is_up=false
stop_slurm() {
    local code=$?
    set +e
    if $is_up; then
        scancel --user=root
        (await 60 queue_is_empty)
    fi
    ((${#daemons[@]} == 0)) || kill "${daemons[@]}"
    wait
    ((code == 0)) || tail -n 20 "$folder"/*.log >&2
    rm -r "$folder"
}
trap stop_slurm EXIT

start_slurm() {
    ip link set lo up
    # Slurm's name look-ups find nothing on a host whose only address is 127.0.0.1.
    ip address add 127.0.0.2/8 dev lo
    hostname localhost
    chmod 755 "$folder"
    export SLURM_CONF=$folder/slurm.conf
    # An array size of 3 makes submit cut its stages into several arrays.
    cat >"$SLURM_CONF" <<CONF
ClusterName=mintin
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$folder/munge.socket
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
ProctrackType=proctrack/linuxproc
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
MaxArraySize=3
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=2048
PartitionName=all Nodes=localhost Default=YES State=UP
CONF
    mungekey --create --keyfile="$folder/munge.key"
    munged --foreground --key-file="$folder/munge.key" --socket="$folder/munge.socket" \
        --pid-file="$folder/munged.pid" --seed-file="$folder/munge.seed" 2>"$folder/munged.log" &
    daemons+=($!)
    await 30 test -S "$folder/munge.socket"
    for daemon in slurmctld slurmd; do
        "$daemon" -D >"$folder/$daemon.log" 2>&1 &
        daemons+=($!)
    done
    await 60 node_is_idle
    is_up=true
    if ss --no-header --listening --tcp --numeric | awk '{ print $4 }' | grep -v '^127\.0\.0\.1:'; then
        fail "a daemon listens on another address"
    fi
}

# check NAME CANCEL INPUT...: CANCEL is never, pending or running, and concerns the first tiles task.
check() {
    local name=$1 cancel=$2 work="$folder/it's \"\$work\" 100%a" victim
    local submit=("$mintin" submit "${@:3}" -o "$folder/submitted.ply" --work-dir "$work" --tasks 4
        --memory 256M --local-dir "$folder/local" --quiet -- --time=30)
    status() { "$mintin" status "$work" --json | jq --exit-status "$1" >/dev/null; }

    scontrol update PartitionName=all State=DOWN
    victim=$("${submit[@]}" | awk '$2 == "tiles" && $3 ~ /^0/ { print $1 "_0" }')
    [[ $cancel != pending ]] || scancel "$victim"
    scontrol update PartitionName=all State=UP
    if [[ $cancel == running ]]; then
        await 600 is_running "$victim"
        scancel "$victim"
    fi
    await 1800 queue_is_empty
    if [[ $cancel != never ]]; then
        status '(.complete | not) and .stages[4].done == 3' || fail "$name: status does not show the cancelled task"
        [[ $("${submit[@]}" | head -n 1) == *" tiles 0" ]] || fail "$name: more than the missing task was submitted"
        await 1800 queue_is_empty
    fi
    status .complete || fail "$name: $("$mintin" status "$work")"
    cmp "$folder/solved.ply" "$folder/submitted.ply"
    echo "$name, cancelled $cancel: the same bytes as solve"
    rm -r "$work" "$folder/submitted.ply"
}

start_slurm
if ((${#inputs[@]} > 0)); then
    "$mintin" solve "${inputs[@]}" -o "$folder/solved.ply" --quiet
    check "${inputs[0]##*/}" never "${inputs[@]}"
    check "${inputs[0]##*/}" pending "${inputs[@]}"
fi
"$mintin" generate uniform -n "${POINTS:-10000000}" -o "$folder/uniform.f64"
"$mintin" solve "$folder/uniform.f64" -o "$folder/solved.ply" --quiet
check uniform never "$folder/uniform.f64"
check uniform running "$folder/uniform.f64"
