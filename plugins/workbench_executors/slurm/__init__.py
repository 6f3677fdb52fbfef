"""One Slurm job for each run."""
