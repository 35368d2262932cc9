#!/usr/bin/env bash
# Searches a batch as a job array. The I-th task takes part I, and keeps it in ranks.partI.h5.
#   sbatch --array=0-15 jobs/array.sbatch tensors.npy --batch --out ranks.h5
# Options before the script's name go to SLURM, and override those below.
#SBATCH --job-name=mpicpd-array
#SBATCH --array=0-3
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

part=$(array_part) || exit 2
run_mpicpd search "$@" --part "$part"
