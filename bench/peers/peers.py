"""The peers by name. Each imports its own solver when it runs, since some of them cannot share a process."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import metadata

import flow_peers
import general_peers
import integer_peers
from formulation import Goal, Program
from kinds import Task
from model import Answer, Array, Model
from process import Clock
from results import Row


@dataclass
class Peer:
    product: str  # The table shows the best of the peers that share one.
    package: str
    solve: Callable[[Model, Goal, Clock], Answer | None]

    def version(self) -> str:
        number = flow_peers.lemon_version() if self.package == "LEMON" else metadata.version(self.package)
        return f"{self.package} {number}"


def general(product: str, package: str, solver: Callable[[Program, Goal, Clock], Array | None]) -> Peer:
    def solve(model: Model, goal: Goal, clock: Clock) -> Answer | None:
        program = Program(model)
        solution = solver(program, goal, clock)
        return None if solution is None else model.fractional_answer(program.fractions(solution))

    return Peer(product, package, solve)


PEERS = {
    "pdlp": general("PDLP", "ortools", general_peers.pdlp),
    "highs-simplex": general("HiGHS", "highspy", partial(general_peers.highs, "simplex")),
    "highs-ipx": general("HiGHS", "highspy", partial(general_peers.highs, "ipx")),
    "highs-hipo": general("HiGHS", "highspy", partial(general_peers.highs, "hipo")),
    "pot": general("POT", "POT", general_peers.pot),
    "piqp": general("PIQP", "piqp", general_peers.piqp),
    "clarabel": general("Clarabel", "clarabel", general_peers.clarabel),
    "ipopt": general("IPOPT", "casadi", general_peers.ipopt),
    "lemon-simplex": Peer("LEMON", "LEMON", partial(flow_peers.lemon, "network_simplex")),
    "lemon-scaling": Peer("LEMON", "LEMON", partial(flow_peers.lemon, "cost_scaling")),
    "ortools-flow": Peer("OR-Tools", "ortools", flow_peers.ortools),
    "scipy": Peer("SciPy", "scipy", flow_peers.scipy_assignment),
    "lap": Peer("lap", "lap", flow_peers.lap),
    "highs-mip": Peer("HiGHS", "highspy", integer_peers.highs),
    "cp-sat": Peer("CP-SAT", "ortools", integer_peers.cp_sat),
}


def best_by_product(rows: dict[str, Row]) -> dict[str, Row]:
    """badmm's row, and the best row of each product, with the best first."""

    def rank(row: Row) -> tuple[bool, bool, float]:
        return row.outcome != "ok", row.outcome != "timeout", row.objective if row.task == Task.SEARCH else row.seconds

    best = {"badmm": rows["badmm"]}
    for row in sorted((row for row in rows.values() if row.solver in PEERS), key=rank):
        best.setdefault(PEERS[row.solver].product, row)
    return best
