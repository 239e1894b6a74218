"""Which gases a function of the theory takes. What it doesn't take, it refuses by name."""

from roughdisks._model.gas import Mixture
from roughdisks.theory._contact import check_gas

NOT_UNIFORM = ("walls", "gravity")
FLOWING = (*NOT_UNIFORM, "shear_rate")


def refuse(function: str, gas: Mixture, *features: str, error: type[ValueError] = ValueError) -> None:
    check_gas(gas)
    gas._refuse(f"theory.{function}", *features, error=error)
