#!/usr/bin/env bash
# A job array that solves one problem in several ways, and a last job that writes sweep.html over all
# the runs. The arguments are Andiamo's, without the outputs:
#
#     SWEEP_RUNS=runs.txt sbatch --array=0-11 jobs/sweep.sbatch planarize roof.obj
#
# Each line of the file is a run: a name, and its own options. Task N takes the N-th run, from 0, and
# writes sweep-NAME.vtkhdf and sweep-NAME.json. Without a file, the runs are the four below.
# `jobs/sweep.sbatch --report` writes the page from what has finished, also outside a job.
#SBATCH --job-name=andiamo-sweep
#SBATCH --array=0-3
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --time=00:30:00
set -euo pipefail

ANDIAMO=${ANDIAMO:-andiamo} # The program. Load your site's modules here, too.
RUNS='
50    --weight planar=50
150   --weight planar=150
500   --weight planar=500
1500  --weight planar=1500
'
RUNS_ON_A_PAGE=256 # The most that `andiamo report` takes.

refuse() {
    echo "sweep: $*" >&2
    exit 2
}

source=${SWEEP_RUNS:-RUNS}
names=() options=()
declare -A named
[[ -z ${SWEEP_RUNS:-} ]] || RUNS=$(tr -d '\r' <"$SWEEP_RUNS") || exit 2
while read -r name rest; do
    [[ $name && $name != '#'* ]] || continue
    [[ $name != -* && $name != */* ]] || refuse "$source: a line begins with '$name', not a name"
    [[ -z ${named[$name]:-} ]] || refuse "$source: two runs are named '$name'"
    named[$name]=yes names+=("$name") options+=("$rest")
done <<<"$RUNS"
((${#names[@]} > 0)) || refuse "$source: lists no runs"

if [[ ${1:-} == --report ]]; then
    results=() missing=()
    for name in "${names[@]}"; do
        if [[ -f sweep-$name.vtkhdf && ! -e sweep-$name.unfinished ]]; then
            results+=("sweep-$name.vtkhdf")
        else
            missing+=("$name")
        fi
    done
    for ((first = 0; first < ${#results[@]}; first += RUNS_ON_A_PAGE)); do
        page=sweep.html
        ((first == 0)) || page=sweep.$((first / RUNS_ON_A_PAGE + 1)).html
        "$ANDIAMO" report "${results[@]:first:RUNS_ON_A_PAGE}" -o "$page"
    done
    ((${#missing[@]} > 0)) || exit 0
    echo "sweep: ${#missing[@]} of the ${#names[@]} runs have not finished: ${missing[*]}" >&2
    exit 1
fi

task=${SLURM_ARRAY_TASK_ID:-}
[[ $task && $# -gt 0 ]] || refuse "usage: sbatch --array=0-$((${#names[@]} - 1)) $0 COMMAND MESH"
((task < ${#names[@]})) || refuse "$source: has runs 0 to $((${#names[@]} - 1)), but no run $task"

# The report waits for every task, however it ends.
if ((task == SLURM_ARRAY_TASK_MIN)); then
    sbatch --dependency="afterany:$SLURM_ARRAY_JOB_ID" --array=0 --nodes=1 --ntasks=1 \
        --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" --partition="$SLURM_JOB_PARTITION" \
        ${SLURM_JOB_ACCOUNT:+"--account=$SLURM_JOB_ACCOUNT"} --output=sweep.log "$0" --report ||
        echo "sweep: when the array has ended, run jobs/sweep.sbatch --report" >&2
fi

# The mark keeps an earlier sweep's result out of the report, if this run fails.
stem=sweep-${names[task]}
touch "$stem.unfinished"
read -ra own <<<"${options[task]}"

# Unless SLURM_MPI_TYPE names srun's MPI plugin, take the first that joins the ranks.
starts() { srun --kill-on-bad-exit --time=2 "$@" "$ANDIAMO" --version &>/dev/null; }
if [[ -z ${SLURM_MPI_TYPE:-} ]] && ! starts; then
    for plugin in pmix pmi2; do
        starts --mpi=$plugin && export SLURM_MPI_TYPE=$plugin && break
    done
fi

# The run's own options come after the common ones, which they override, but before PETSc's.
common=()
while (($# > 0)) && [[ $1 != -- ]]; do
    common+=("$1")
    shift
done
export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}
srun --cpus-per-task="$OMP_NUM_THREADS" --kill-on-bad-exit "$ANDIAMO" "${common[@]}" \
    -o "$stem.vtkhdf" --summary "$stem.json" ${own[@]+"${own[@]}"} "$@"
rm "$stem.unfinished"
