"""The Boltzmann equation of a uniform gas, solved without noise. docs/boltzmann.md gives the method."""
