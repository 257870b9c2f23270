#!/bin/bash
# An example for Slurm, to be adapted: it has not been run on a cluster.
# The coil at three refinements has 3.5 million unknowns, or 220,000 for each rank.
#SBATCH --job-name=curlcurl
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=8
#SBATCH --mem-per-cpu=3G
#SBATCH --time=00:30:00

export OMP_NUM_THREADS=1
source "$HOME/venv-firedrake/bin/activate" # built with the cluster's MPI, then: pip install .

srun curlcurl solve meshes/coil.toml --degree 1 --refine 3 --out "results/coil-$SLURM_JOB_ID" -log_view
