"""How right the paper is."""
