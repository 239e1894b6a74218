"""A user's own disks, from the files of other programs."""
