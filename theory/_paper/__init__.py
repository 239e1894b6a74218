"""A. Santos, arXiv:1803.04290, and nothing else."""
