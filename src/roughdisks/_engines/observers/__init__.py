"""What is recorded while a gas runs. None of it changes a trajectory."""
