"""A new network method, plotted against DAGP: `python examples/network_method.py [figure.png]`.

Eight agents on a ring fit one LASSO, each from its own rows. The method is PG-EXTRA (Shi, Ling, Wu
and Yin 2015), which sends one vector a link where DAGP sends two.
"""

import sys

import numpy as np

import asyopt

AGENTS, ROWS, COLUMNS, LAMBDA, STEP = 8, 20, 10, 0.05, 0.2


class Extra:
    synchronous = True

    def __init__(self, local, start, weights):
        self.local, self.x, self.weights = local, start, weights
        self.correction = np.zeros_like(start)

    def message(self):
        return self.x

    def wake(self, inbox):
        mixed = self.weights @ [self.x, *inbox]
        moved = mixed - STEP * self.local.gradient(self.x) - self.correction
        self.correction += (self.x - mixed) / 2
        self.x = self.local.prox(moved, STEP)


def agent(A, b):
    return asyopt.Local(
        lambda x: np.mean((A @ x - b) ** 2) / 2, lambda x: A.T @ (A @ x - b) / ROWS, l1=LAMBDA
    )


random = np.random.default_rng(0)
truth = np.r_[1.0, -2.0, 1.5, np.zeros(COLUMNS - 3)]
matrices = random.standard_normal((AGENTS, ROWS, COLUMNS))
agents = [agent(A, A @ truth + 0.1 * random.standard_normal(ROWS)) for A in matrices]

start, network = np.zeros(COLUMNS), {"network.transport": "simulated", "network.delay": 2}
extra = asyopt.solve_network(agents, start, method=Extra, set=network)
dagp = asyopt.solve_network(agents, start, set=network | {"solver.algorithm": "dagp"})
for run in (extra, dagp):
    print(
        "{algorithm}: {status} after {epochs:.0f} rounds, {scalars_sent} scalars".format(
            **run.result
        )
    )
assert extra.status == dagp.status == "converged"
assert np.allclose(extra.solution, dagp.solution, atol=1e-4)

output = sys.argv[1] if sys.argv[1:] else "network_method.png"
asyopt.plot(extra, dagp, figure="convergence", x="scalars_sent", y="error", output=output)
