"""The studies, one module each, and the lab that runs their simulations."""
