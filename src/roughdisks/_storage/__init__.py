"""Run files and their frames, and the files from which users bring their own disks."""
