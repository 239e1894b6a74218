"""Run files, in H5MD, and what they hold."""
