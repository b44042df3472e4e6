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

ANDIAMO=${ANDIAMO:-andiamo} # The program. Load your site's modules here, too.
CHECKPOINT=${CHECKPOINT:-checkpoint-$SLURM_JOB_ID.h5}
CHECKPOINT_EVERY=${CHECKPOINT_EVERY:-200} # Iterations, or frames.

if [[ -f $CHECKPOINT ]]; then
    set -- resume "$CHECKPOINT"
else
    set -- "$1" --checkpoint "$CHECKPOINT" --checkpoint-every "$CHECKPOINT_EVERY" "${@:2}"
fi

# No --kill-on-bad-exit: the first rank to exit with 75 would have the others killed.
export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}
srun --mpi="${SLURM_MPI_TYPE:-pmix}" --cpus-per-task="$OMP_NUM_THREADS" --kill-on-bad-exit=0 \
    --wait=60 "$ANDIAMO" "$@"
status=$?

((status == 75)) || exit $status
scontrol requeue "$SLURM_JOB_ID"
