"""Simpler gases that stand in for a mixture: without its tracers, or with like species merged."""

import numpy as np

from roughdisks._model.gas import Mixture, Species
from roughdisks._model.physics import rough_pairs
from roughdisks._support.checks import Floats
from roughdisks.theory._transport.harmonics import Labels


def without_tracers(gas: Mixture) -> Mixture:
    """The same densities in a plain square. The gas has no drive, and no friction but 0."""
    present = np.flatnonzero(gas.counts)
    pairs = np.ix_(present, present)
    beta = gas.beta if gas.friction is None else np.full_like(gas.beta, -1)
    return Mixture([gas.species[i] for i in present], gas.alpha[pairs], beta[pairs], gas.packing_fraction)


def merged(gas: Mixture, most: int) -> Mixture:
    """A gas without tracers, as at most this many classes, each with the mean properties of its species."""
    if len(gas.species) <= most:
        return gas
    members = np.array([np.isin(np.arange(len(gas.species)), one) for one in _classes(gas, most)])
    counts = members * gas.counts
    shares = counts / counts.sum(axis=1, keepdims=True, dtype=float)
    species = [
        Species(int(number.sum()), share @ gas.diameters, share @ gas.masses, min(share @ gas.kappas, 1))
        for number, share in zip(counts, shares, strict=True)
    ]

    def mean(by_pair: Floats) -> Floats:
        matrix = shares @ by_pair @ shares.T
        return np.asarray(np.clip((matrix + matrix.T) / 2, by_pair.min(), by_pair.max()))

    return Mixture(species, mean(gas.alpha), mean(np.where(rough_pairs(gas), gas.beta, -1)))


def _classes(gas: Mixture, most: int) -> list[Labels]:
    """Halves the most varied class, again and again, at the mean of the property in which it varies most."""
    numbers, masses = gas.counts / gas.counts.sum(dtype=float), gas.counts * gas.masses
    weights = numbers + masses / masses.sum()
    reach = gas.diameters + numbers @ gas.diameters
    traits = np.column_stack(
        [np.log(gas.masses), 2 * np.log(reach), gas.kappas, gas.alpha @ numbers, gas.beta @ numbers]
    )

    def offsets(members: Labels) -> Floats:
        return np.asarray(traits[members] - np.average(traits[members], axis=0, weights=weights[members]))

    classes: list[Labels] = [np.arange(len(weights))]
    while len(classes) < most:
        spreads = np.array([weights[one] @ offsets(one) ** 2 for one in classes])
        widest, trait = np.unravel_index(spreads.argmax(), spreads.shape)
        above = offsets(classes[widest])[:, trait] > 0
        if above.all() or not above.any():
            break
        classes[widest : widest + 1] = classes[widest][above], classes[widest][~above]
    return classes
