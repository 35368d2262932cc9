# The logic that the job scripts share. It is sourced, and then called as: run_mpicpd ARGUMENTS...
#
# It passes SLURM's warning on, and requeues the job if mpicpd stopped cleanly after making progress.
#   MPICPD_PYTHON  the Python that has mpicpd (default: python)
#   MPICPD_LAUNCH  the launcher (default: srun); for example "srun --mpi=pmix" or "mpirun"

run_mpicpd() {
    local launcher pid="" status warned="" ended=""
    # --wait ends the other ranks if one of them dies.
    read -ra launcher <<<"${MPICPD_LAUNCH:-srun --wait=20}"
    export OMP_NUM_THREADS=1
    export MPICPD_REPORT=$PWD/.mpicpd-$SLURM_JOB_ID.progress
    rm -f "$MPICPD_REPORT"

    trap 'warned=yes; kill -USR1 "$pid" 2>/dev/null' USR1
    trap 'ended=yes' TERM
    "${launcher[@]}" "${MPICPD_PYTHON:-python}" -m mpicpd "$@" &
    pid=$!
    # A trapped signal ends `wait` early, so wait until the launcher has really gone.
    while wait "$pid"; status=$?; [ "$status" -gt 128 ] && [ -n "$warned$ended" ]; do
        kill -0 "$pid" 2>/dev/null || { wait "$pid"; status=$?; break; }
    done

    # Rank 0 leaves the report only if the run file has advanced.
    if [ "$status" -eq 75 ] && [ -z "$ended" ]; then
        if rm "$MPICPD_REPORT" 2>/dev/null; then
            echo "mpicpd: requeueing job $SLURM_JOB_ID" >&2
            scontrol requeue "$SLURM_JOB_ID"
        else
            echo "mpicpd: not requeueing, since there was no progress; ask for more time" >&2
        fi
    fi
    rm -f "$MPICPD_REPORT"
    return "$status"
}
