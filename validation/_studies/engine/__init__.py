"""How right the engines are."""
