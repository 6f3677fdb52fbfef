"""The built-in constraint handlers."""

import workbench


@workbench.hookimpl
def workbench_constraint_handlers() -> dict[str, str]:
    return {
        "epsilon": "workbench_constraints.epsilon:Epsilon",
        "feasibility": "workbench_constraints.feasibility:Feasibility",
        "penalty": "workbench_constraints.penalty:Penalty",
        "stochastic-ranking": "workbench_constraints.stochastic:StochasticRanking",
    }
