#!/usr/bin/env bash
# Runs one shard in each Slurm task, and merges them. The job's exit code is the merge's.
#
#   sbatch --nodes 4 --ntasks-per-node 1 --cpus-per-task 5 mcstorm.sbatch run lab.yaml --workers 4
#
# The arguments are those of mcstorm, for run or fuzz, less --shard, --start-at and --out. Every node needs mcstorm on
# its path, and must see the profile and MCSTORM_RESULTS. Flags of sbatch replace the lines below.
#SBATCH --job-name=mcstorm
#SBATCH --time=01:00:00
#SBATCH --no-requeue
set -u

out=${MCSTORM_RESULTS:-mcstorm-results}/slurm-${SLURM_JOB_ID:?start this script with sbatch}

# The lead is for the slowest task to open its sockets. Fuzz cases have no schedule to align.
if [ "${1:-}" = run ]; then set -- "$@" --start-at $(($(date +%s) + ${MCSTORM_LEAD_SECONDS:-30})); fi

# The directory must be new, or the merge could judge an earlier job's shards.
mkdir -p -- "$(dirname -- "$out")" && mkdir -- "$out" || exit 2

# At scancel or the time limit the shards wind down, and what they have is still merged.
trap : TERM

# A shard's own verdict rests on its stripe alone, so its exit code stops neither the others nor the merge.
srun --label --kill-on-bad-exit=0 --wait=0 --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" \
  sh -c 'out=$1; shift; exec mcstorm "$@" --out "$out/shard-$SLURM_PROCID"' sh "$out" \
  "$@" --shard auto

exec mcstorm merge "$out"/shard-* --out "$out/merged"
