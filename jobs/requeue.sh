# The logic that the job scripts share. It is sourced, and then called as: run_mpicpd ARGUMENTS...
#
# It passes SLURM's warning on, and requeues the job if mpicpd stopped cleanly after making progress.
#   MPICPD_PYTHON  the Python that has mpicpd (default: python)
#   MPICPD_LAUNCH  the launcher (default: srun); for example "srun --mpi=pmix" or "mpirun"
#   MPICPD_PARTS   for an array, the number of parts; each task then takes the part with its own id

# Prints I/N for this task of an array, whose ids may have steps and gaps.
array_part() {
    local id=$SLURM_ARRAY_TASK_ID count=$SLURM_ARRAY_TASK_COUNT step=${SLURM_ARRAY_TASK_STEP:-1} ids
    if [ -n "${MPICPD_PARTS:-}" ]; then
        echo "$id/$MPICPD_PARTS"
    elif [ $((SLURM_ARRAY_TASK_MIN + step * (count - 1))) -eq "$SLURM_ARRAY_TASK_MAX" ]; then
        echo "$(((id - SLURM_ARRAY_TASK_MIN) / step))/$count"
    else
        ids=$(squeue --noheader --array --states=all --jobs="$SLURM_ARRAY_JOB_ID" --format=%K | sort -nu)
        if [ "$(wc -l <<<"$ids")" -ne "$count" ]; then
            echo "mpicpd: error: SLURM no longer lists all tasks of this array, whose ids have gaps;" \
                "submit it again with --array=0-$((count - 1)), which keeps all finished work" >&2
            return 1
        fi
        echo "$(($(grep -nx "$id" <<<"$ids" | cut -d: -f1) - 1))/$count"
    fi
}

run_mpicpd() {
    local launcher pid="" status ended="" folder
    # The last task of an array has the array's id, which would name all of its tasks.
    local job=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
    job=${job:-$SLURM_JOB_ID}
    # --wait ends the other processes if one of them dies.
    read -ra launcher <<<"${MPICPD_LAUNCH:-srun --wait=20}"
    # After `sbatch --export=...`, srun would give the tasks only the variables listed there.
    export OMP_NUM_THREADS=1 SLURM_EXPORT_ENV=ALL
    # Process 0 leaves this report only if the run file has advanced. Shared folders are tried first.
    for folder in "$PWD" "${SLURM_SUBMIT_DIR:-}" "${HOME:-}" "${TMPDIR:-/tmp}"; do
        export MPICPD_REPORT=$folder/.mpicpd-$job.progress
        [ -n "$folder" ] && touch "$MPICPD_REPORT" 2>/dev/null && rm "$MPICPD_REPORT" && break
    done

    trap 'warned=yes; [ -z "$pid" ] || kill -USR1 "$pid" 2>/dev/null' USR1
    trap 'ended=yes' TERM
    if [ -n "${warned:-}" ]; then
        status=75
    else
        "${launcher[@]}" "${MPICPD_PYTHON:-python}" -m mpicpd "$@" &
        pid=$!
        # A trapped signal ends `wait` early, so wait until the launcher has really gone.
        while wait "$pid"; status=$?; [ "$status" -gt 128 ] && [ -n "${warned:-}$ended" ]; do
            kill -0 "$pid" 2>/dev/null || { wait "$pid"; status=$?; break; }
        done
        # The warning kills a launcher or a Python that has only just been started.
        [ -z "${warned:-}" ] || [ "$status" -ne $((128 + $(kill -l USR1))) ] || status=75
    fi

    if [ "$status" -eq 75 ] && [ -z "$ended" ]; then
        if rm "$MPICPD_REPORT" 2>/dev/null; then
            echo "mpicpd: requeueing job $job" >&2
            scontrol requeue "$job"
        else
            echo "mpicpd: not requeueing, since there was no progress; ask for more time" >&2
        fi
    fi
    rm -f "$MPICPD_REPORT"
    return "$status"
}
