"""Transport, stability and segregation."""
