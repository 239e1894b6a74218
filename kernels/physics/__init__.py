"""What happens to disks. Nothing here knows how the next event is found."""
