"""The paper's approximation, carried further."""
