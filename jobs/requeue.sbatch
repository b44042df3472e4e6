#!/usr/bin/env bash
# A run that outlasts the wall time: it checkpoints on SLURM's warning, and requeues itself until it
# is done. After a lost node, SLURM requeues it and it goes on from the last periodic checkpoint.
#
#     sbatch jobs/requeue.sbatch simulate cloth.obj --frames 100000 -o cloth.vtkhdf
#
# The warning must leave time to finish an iteration and write the checkpoint.
#SBATCH --job-name=andiamo
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --cpus-per-task=8
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@180
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

if [[ $# == 0 || -z ${SLURM_JOB_ID:-} ]]; then
    echo "usage: sbatch jobs/requeue.sbatch COMMAND MESH [OPTIONS]" >&2
    exit 2
fi

ANDIAMO=${ANDIAMO:-andiamo} # The program. Load your site's modules here, too.
CHECKPOINT=${CHECKPOINT:-checkpoint-$SLURM_JOB_ID.h5}
CHECKPOINT_EVERY=${CHECKPOINT_EVERY:-200} # Iterations, or frames.

# The command's own checkpoint options come first. A resume forgets the time limit and --quiet.
words=("$@") lasting=()
for ((i = 1; i < $#; i++)); do
    value=${words[i + 1]:-}
    [[ ${words[i]} == *=* ]] && value=${words[i]#*=}
    case ${words[i]%%=*} in
    --checkpoint) CHECKPOINT=$value ;;
    --checkpoint-every) CHECKPOINT_EVERY=$value ;;
    --time-limit) lasting+=("--time-limit=$value") ;;
    --quiet) lasting+=(--quiet) ;;
    --) break ;;
    esac
done

resumes_in_place() {
    local previous=
    [[ $1 == resume ]] || return
    for word; do
        [[ $previous != --checkpoint && $word -ef $CHECKPOINT ]] && return
        previous=$word
    done
    return 1
}

# The stamp says that this job began the checkpoint. Job numbers recur, so it holds the command.
stamp=$CHECKPOINT.job-$SLURM_JOB_ID
if [[ ! -e $CHECKPOINT ]] || resumes_in_place "$@"; then
    echo "$*" >"$stamp" || exit 2
    set -- "$1" --checkpoint "$CHECKPOINT" --checkpoint-every "$CHECKPOINT_EVERY" "${@:2}"
elif [[ -f $stamp && $(<"$stamp") == "$*" ]]; then
    set -- resume "$CHECKPOINT" ${lasting[@]+"${lasting[@]}"}
else
    echo "$CHECKPOINT: is another job's checkpoint; remove it, name another, or go on from it" \
        "by submitting: resume $CHECKPOINT" >&2
    exit 2
fi

# Unless SLURM_MPI_TYPE names srun's MPI plugin, take the first that joins the ranks.
starts() { srun --kill-on-bad-exit --time=2 "$@" "$ANDIAMO" --version &>/dev/null; }
if [[ -z ${SLURM_MPI_TYPE:-} ]] && ! starts; then
    for plugin in pmix pmi2; do
        starts --mpi=$plugin && export SLURM_MPI_TYPE=$plugin && break
    done
fi

# No --kill-on-bad-exit: the first rank to exit with 75 would have the others killed.
export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}
srun --cpus-per-task="$OMP_NUM_THREADS" --kill-on-bad-exit=0 --wait=60 "$ANDIAMO" "$@"
status=$?

# After any other status SLURM itself may requeue the job, which then needs its stamp.
if ((status == 0)); then
    rm -f "$CHECKPOINT".job-*
elif [[ $status == 2 || ! -e $CHECKPOINT ]]; then
    rm -f "$stamp"
fi
((status == 75)) || exit $status
scontrol requeue "$SLURM_JOB_ID"
