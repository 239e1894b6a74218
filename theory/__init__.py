"""The kinetic theory of mixtures of inelastic, rough hard disks: A. Santos, arXiv:1803.04290.

Equations and tables are cited by their printed numbers. The names in `__all__` are public.
"""

from roughdisks.theory._contact import contact_values
from roughdisks.theory._evolution import Evolution, evolve, haff
from roughdisks.theory._hcs import HCS, HCSMap, NoHCSError, hcs, hcs_map, relaxation_rate
from roughdisks.theory._mimicry import mimic_density_ratio, mimic_masses, mimic_recipe, mimic_tracer_mass
from roughdisks.theory._rates import Rates, rates

__all__ = [
    "HCS",
    "Evolution",
    "HCSMap",
    "NoHCSError",
    "Rates",
    "contact_values",
    "evolve",
    "haff",
    "hcs",
    "hcs_map",
    "mimic_density_ratio",
    "mimic_masses",
    "mimic_recipe",
    "mimic_tracer_mass",
    "rates",
    "relaxation_rate",
]
