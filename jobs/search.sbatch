#!/usr/bin/env bash
# Searches one tensor or one batch, and requeues itself until it has the answer.
#   sbatch --ntasks=128 jobs/search.sbatch matmul:2,3,4 --rank 19 --out mm234.h5
# Options before the script's name go to SLURM, and override those below.
#SBATCH --job-name=mpicpd-search
#SBATCH --time=1-00:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# SLURM runs a copy of this script, so ask it where the original is. MPICPD_JOBS overrides that.
script=$(scontrol show job "$SLURM_JOB_ID" | sed -n '/^ *Command=/{s///;s/\.sbatch .*//;p;q}')
source "${MPICPD_JOBS:-$(dirname "$script")}/requeue.sh" || exit 2

run_mpicpd search "$@"
