"""The built-in optimizers."""

import workbench

_CLASSES = {
    "auto": "auto:Auto",
    "de": "evolution.de:DifferentialEvolution",
    "glosade": "evolution.glosade:GLoSADE",
    "grid": "samplers:Grid",
    "lhs": "samplers:LatinHypercube",
    "random": "samplers:Random",
    "sobol": "samplers:Sobol",
}


@workbench.hookimpl
def workbench_optimizers() -> dict[str, str]:
    return {name: f"workbench_optimizers.{target}" for name, target in _CLASSES.items()}
