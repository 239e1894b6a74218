"""Friction, walls and shear."""
