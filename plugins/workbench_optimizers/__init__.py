"""The built-in optimizers."""

import workbench

_CLASSES = {
    "auto": "auto:Auto",
    "bayes": "bayes:Bayes",
    "cpso": "swarms.constriction:ConstrictionPSO",
    "de": "evolution.de:DifferentialEvolution",
    "espso": "swarms.espso:ESPSO",
    "glosade": "evolution.glosade:GLoSADE",
    "gp-directed-pso": "swarms.directed:DirectedPSO",
    "gp-pso": "swarms.inertia:GaussianProcessPSO",
    "grid": "samplers:Grid",
    "lhs": "samplers:LatinHypercube",
    "madpso": "swarms.madpso:DualSwarmPSO",
    "opus": "swarms.constriction:OPUS",
    "pespso": "swarms.espso:PESPSO",
    "pso": "swarms.inertia:InertiaPSO",
    "random": "samplers:Random",
    "sobol": "samplers:Sobol",
    "spso": "swarms.constriction:SurrogatePSO",
    "spso2011": "swarms.spso2011:StandardPSO2011",
}


@workbench.hookimpl
def workbench_optimizers() -> dict[str, str]:
    return {name: f"workbench_optimizers.{target}" for name, target in _CLASSES.items()}
