"""The two methods of simulation, their initial states, and the recorder that samples them."""
