#!/usr/bin/env bash
# Searches a batch as a job array. Task I takes part I, and keeps it in ranks.partI.h5.
#   sbatch --array=0-15 jobs/array.sbatch tensors.npy --batch --out ranks.h5
# Options before the script's name go to SLURM, and override those below.
#SBATCH --job-name=mpicpd-array
#SBATCH --array=0-3
#SBATCH --time=1-00:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# SLURM runs a copy of this script, so ask it where the original is. MPICPD_JOBS overrides that.
script=$(scontrol show job "$SLURM_JOB_ID" | sed -n '/^ *Command=/{s///;s/\.sbatch .*//;p;q}')
source "${MPICPD_JOBS:-$(dirname "$script")}/requeue.sh" || exit 2

run_mpicpd search "$@" --part "$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN))/$SLURM_ARRAY_TASK_COUNT"
