#!/usr/bin/env bash
# Finds the maximum rank of a shape, and requeues itself until it has the answer.
#   sbatch --ntasks=128 jobs/sweep.sbatch 7x4x4 --out max744.h5
# Options before the script's name go to SLURM, and override those below.
#SBATCH --job-name=mpicpd-sweep
#SBATCH --time=1-00:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

trap 'warned=yes' USR1
# SLURM runs a copy of this script, so ask it where the original is. MPICPD_JOBS overrides that.
job=$(scontrol show job "$SLURM_JOB_ID")
script=$(sed -n '/^ *Command=/{s///;s/\.sbatch .*//;p;q}' <<<"$job")
# After `sbatch -D`, it joins a relative name to the wrong folder.
folder=$(sed -n '/^ *WorkDir=/{s///;p;q}' <<<"$job")
[ -e "${script%/*}/requeue.sh" ] || script=$SLURM_SUBMIT_DIR/${script#"$folder"/}
source "${MPICPD_JOBS:-${script%/*}}/requeue.sh" || exit 2

run_mpicpd sweep "$@"
