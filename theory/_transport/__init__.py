"""Small departures from the uniform gas, by the linearised Boltzmann equation. See docs/transport.md."""
