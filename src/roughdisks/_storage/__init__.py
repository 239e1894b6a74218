"""Files: cases, runs, the disks that users bring, and the frames that go to other programs."""
