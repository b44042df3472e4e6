#!/usr/bin/env bash
# A job array that solves one problem for each value of a parameter. The arguments are Andiamo's,
# without the outputs:
#
#     sbatch jobs/sweep.sbatch planarize roof.obj
#
# The array has one task for each of the values below.
#SBATCH --job-name=andiamo-sweep
#SBATCH --array=0-3
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --time=00:30:00
set -euo pipefail

ANDIAMO=${ANDIAMO:-andiamo} # The program. Load your site's modules here, too.
VALUES=(50 150 500 1500)
value=${VALUES[$SLURM_ARRAY_TASK_ID]}
OPTIONS=(--weight "planar=$value")

export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}
srun --mpi="${SLURM_MPI_TYPE:-pmix}" --cpus-per-task="$OMP_NUM_THREADS" --kill-on-bad-exit \
    "$ANDIAMO" "$1" "${OPTIONS[@]}" -o "sweep-$value.vtkhdf" --summary "sweep-$value.json" "${@:2}"
