"""How far kicks at finite intervals bias a gas with drag: DSMC against the Boltzmann equation.

python benchmarks/drag_bias.py
"""

import roughdisks as rd

for alpha, drag, length in ((0.5, 0.1, 2000), (0.5, 1.0, 1000), (0.9, 0.3, 1500), (0.5, 10.0, 300)):
    gas = rd.Mixture([rd.Species(20_000, 1, 1)], alpha, 0, drive=rd.Drive(1 + 2 * drag, drag=drag))
    result = rd.run(gas, method="dsmc", collisions_per_particle=length)
    found, exact = result.measured, result.boltzmann
    print(
        f"alpha {alpha}, drag {drag} ({drag / found.true_collision_frequency[0, 0]:.2g} per collision): "
        f"T_tr {found.temperature / exact.temperature - 1:+.3%} +- "
        f"{found.temperature_error / exact.temperature:.3%}, "
        f"T_rot / T_tr {found.rotational[0] / exact.rotational[0] - 1:+.3%} +- "
        f"{found.rotational_error[0] / exact.rotational[0]:.3%}",
        flush=True,
    )
