#!/usr/bin/env bash
# One solve on MPI ranks of OpenMP threads. The arguments are Andiamo's:
#
#     sbatch jobs/solve.sbatch wiremesh net.vtkhdf --reference body.obj -o wire.vtkhdf
#
# A rank for each NUMA domain, with a thread for each of its cores, is a good start.
#SBATCH --job-name=andiamo
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --cpus-per-task=8
#SBATCH --time=01:00:00
set -euo pipefail

ANDIAMO=${ANDIAMO:-andiamo} # The program. Load your site's modules here, too.

# Unless SLURM_MPI_TYPE names srun's MPI plugin, take the first that joins the ranks.
starts() { srun --kill-on-bad-exit --time=2 "$@" "$ANDIAMO" --version &>/dev/null; }
if [[ -z ${SLURM_MPI_TYPE:-} ]] && ! starts; then
    for plugin in pmix pmi2; do
        starts --mpi=$plugin && export SLURM_MPI_TYPE=$plugin && break
    done
fi

export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}
srun --cpus-per-task="$OMP_NUM_THREADS" --kill-on-bad-exit "$ANDIAMO" "$@"
