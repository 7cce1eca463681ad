#!/usr/bin/env bash
#SBATCH --job-name=modelpoint
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem=16G
#SBATCH --time=02:00:00
#SBATCH --requeue
#SBATCH --no-kill
#
# One worker on each node, and the coordinator beside the first. A requeued job resumes.
# Usage: sbatch compress.sbatch RUN.toml OUT TLS [further flags of modelpoint compress]
# TLS is the folder from make-certificates. It and modelpoint must be visible on every node.
set -euo pipefail
run=${1:?the run file} out=${2:?the output folder} tls=${3:?the folder of certificates}
shift 3
# Jobs that share a node get different ports.
port=${MODELPOINT_PORT:-$((20000 + SLURM_JOB_ID % 10000))}
export MODELPOINT_LOG_FORMAT=json
# Each worker caches up to half of its node's allocation, in MiB. The first node also has the coordinator.
cache=$((${SLURM_MEM_PER_NODE:?give sbatch a --mem} / 2))

srun --no-kill --kill-on-bad-exit=0 --wait=0 --cpus-per-task="$SLURM_CPUS_PER_TASK" \
  modelpoint worker --listen "0.0.0.0:$port" --threads "$SLURM_CPUS_PER_TASK" --memory "${cache}MiB" \
  --tls-ca "$tls/worker/ca.crt" --tls-cert "$tls/worker/tls.crt" --tls-key "$tls/worker/tls.key" &
workers=$!
trap 'kill "$workers" 2>/dev/null || true' EXIT

modelpoint compress "$run" --out "$out" --resume --wait 300 --tls-name modelpoint-worker \
  --workers "$(scontrol show hostnames "$SLURM_JOB_NODELIST" | sed "s/$/:$port/" | paste -sd,)" \
  --tls-ca "$tls/coordinator/ca.crt" --tls-cert "$tls/coordinator/tls.crt" --tls-key "$tls/coordinator/tls.key" "$@"
