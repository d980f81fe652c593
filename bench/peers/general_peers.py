"""The solvers of linear and convex programs. Each returns the values of the program's variables."""

from typing import Any

import numpy as np
from formulation import Goal, Program
from model import Array
from process import Clock
from scipy import sparse


def pdlp(program: Program, goal: Goal, clock: Clock) -> Array:
    from ortools.pdlp import solvers_pb2
    from ortools.pdlp.python import pdlp as solver

    problem = solver.QuadraticProgram()
    problem.objective_vector = program.cost
    problem.constraint_matrix = program.matrix.tocsc()
    problem.constraint_lower_bounds, problem.constraint_upper_bounds = program.low, program.high
    problem.variable_lower_bounds, problem.variable_upper_bounds = program.lower, program.upper
    if len(program.factor):
        problem.set_objective_matrix_diagonal(program.hessian())
    threads = goal.threads if program.pairs > 50_000 else 1  # On short vectors, its threads mostly wait for each other.
    options = solvers_pb2.PrimalDualHybridGradientParams(num_threads=threads)
    if len(program.factor):
        options.handle_some_primal_gradients_on_finite_bounds_as_residuals = False
    criteria = options.termination_criteria.simple_optimality_criteria
    criteria.eps_optimal_absolute = criteria.eps_optimal_relative = goal.tolerance
    with clock:
        result = solver.primal_dual_hybrid_gradient(problem, options)
    return result.primal_solution


def run_highs(program: Program, clock: Clock, whole: bool, **options: Any) -> Array | None:
    import highspy

    solver = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses {name} = {value}")
    matrix = program.matrix.tocsc()
    shape = (program.columns, matrix.shape[0], matrix.nnz, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0)
    upper = program.needed_upper if options.get("solver") in ("ipx", "hipo") else program.upper
    vectors = (program.cost, program.lower, upper, program.low, program.high)
    solver.passModel(
        *shape, *vectors, matrix.indptr, matrix.indices, matrix.data, np.full(program.columns, whole, np.int32)
    )
    with clock:
        solver.run()
    solution = solver.getSolution()
    return np.array(solution.col_value) if solution.value_valid else None


def highs(algorithm: str, program: Program, goal: Goal, clock: Clock) -> Array | None:
    options = {"solver": algorithm, "run_crossover": "off", "presolve": "off", "threads": goal.threads}
    return run_highs(program, clock, False, ipm_optimality_tolerance=goal.tolerance, **options)


def piqp(program: Program, goal: Goal, clock: Clock) -> Array:
    import piqp as library

    solver = library.SparseSolver()
    settings = solver.settings
    settings.eps_abs = settings.eps_rel = settings.eps_duality_gap_rel = goal.tolerance
    settings.num_threads = goal.threads
    equal = program.low == program.high
    objective = (sparse.diags(program.hessian()).tocsc(), program.cost)
    equalities = (program.matrix[equal].tocsc(), program.low[equal])
    ranges = (program.matrix[~equal].tocsc(), program.low[~equal], program.high[~equal])
    with clock:
        solver.setup(*objective, *equalities, *ranges, program.lower, program.needed_upper)
        solver.solve()
    return np.array(solver.result.x)


def exponential_cones(program: Program) -> tuple[sparse.csr_matrix, Array, Array]:
    """Rows A, sides b and costs for new variables t, such that b - A (x, u, t) lies in one cone for each t.

    (-t, 1, u) in the cone means t ≥ -ln u, and (-t, u, 1) means t ≥ u ln u. PSI's term is the sum of both.
    """
    count = len(program.factor)
    copies = 2 if program.model.type == "psi" else 1
    cone = np.arange(copies * count)
    place_of_u = np.where(cone < count, 2, 1)
    rows = np.append(3 * cone, 3 * cone + place_of_u)
    columns = np.append(program.columns + cone, program.pairs + cone % count)
    sides = np.zeros(3 * len(cone))
    sides[3 * cone + 3 - place_of_u] = 1
    matrix = sparse.csr_matrix(
        (np.repeat([1.0, -1.0], len(cone)), (rows, columns)), (len(sides), program.columns + len(cone))
    )
    return matrix, sides, np.tile(program.factor, copies)


def clarabel(program: Program, goal: Goal, clock: Clock) -> Array:
    import clarabel as library

    ranged = sparse.vstack([program.matrix, sparse.identity(program.columns)], format="csr")
    low, high = np.append(program.low, program.lower), np.append(program.high, program.needed_upper)
    equal = low == high
    below, above = ~equal & np.isfinite(high), ~equal & np.isfinite(low)
    matrix = sparse.vstack([ranged[equal], ranged[below], -ranged[above]], format="csr")
    sides = np.concatenate([high[equal], high[below], -low[above]])
    cones = [library.ZeroConeT(int(equal.sum())), library.NonnegativeConeT(int(below.sum() + above.sum()))]
    cost, hessian = program.cost, program.hessian()
    if program.model.type in ("logarithmic", "psi"):
        cone_rows, cone_sides, cone_costs = exponential_cones(program)
        matrix.resize(matrix.shape[0], cone_rows.shape[1])
        matrix, sides = sparse.vstack([matrix, cone_rows]), np.append(sides, cone_sides)
        cost = np.append(cost, cone_costs)
        hessian = np.zeros(len(cost))
        cones += [library.ExponentialConeT() for _ in cone_costs]
    settings = library.DefaultSettings()
    settings.verbose, settings.max_threads, settings.direct_solve_method = False, goal.threads, "qdldl"
    settings.tol_feas = settings.tol_gap_rel = goal.tolerance
    settings.tol_gap_abs = goal.gap(program.scale)
    settings.iterative_refinement_enable = goal.careful
    data = (sparse.diags(hessian).tocsc(), cost, matrix.tocsc(), sides, cones, settings)
    with clock:
        solution = library.DefaultSolver(*data).solve()
    clock.seconds = solution.solve_time  # With its set-up, but without copying the data from Python.
    return np.array(solution.x)


def ipopt(program: Program, goal: Goal, clock: Clock) -> Array:
    import casadi

    matrix = casadi.DM(program.matrix.tocsc())
    v, none = casadi.MX.sym("v", program.columns), casadi.MX.sym("p", 0)
    u = v[program.pairs :]
    terms = (u - 1) * casadi.log(u) if program.model.type == "psi" else -casadi.log(u)
    rows = casadi.mtimes(matrix, v)
    options = {
        "print_level": 0,
        "sb": "yes",
        "jac_c_constant": "yes",
        "jac_d_constant": "yes",
        "mu_strategy": "adaptive",
        "mehrotra_algorithm": "no" if goal.careful else "yes",
        "mumps_permuting_scaling": 0,
        "mumps_scaling": 77 if goal.careful else 0,
        "mumps_mem_percent": 50,  # The default reserves ten times the estimate, which would break the cap on memory.
        "mumps_pivot_order": 6,  # QAMD, which is made for a few dense rows.
        "bound_relax_factor": 0,
        "tol": 100 * goal.tolerance,  # The next line is what bounds the gap.
        "compl_inf_tol": goal.gap(program.scale) / program.columns,
    }
    solver = casadi.nlpsol(
        "solver",
        "ipopt",
        {"x": v, "f": casadi.dot(casadi.DM(program.factor), terms), "g": rows},
        {"ipopt": options, "print_time": False, "jac_g": casadi.Function("jac_g", [v, none], [rows, matrix])},
    )
    start = np.append(np.full(program.pairs, 0.5 / program.model.owners), np.ones(len(program.factor)))
    data = {
        "x0": start,
        "lbx": program.lower.clip(0),
        "ubx": program.needed_upper,
        "lbg": program.low,
        "ubg": program.high,
    }
    data = {name: casadi.DM(values) for name, values in data.items()}
    with clock:
        solution = solver(**data)
    return solution["x"].full().ravel()


def pot(program: Program, _: Goal, clock: Clock) -> Array:
    """A transport problem, for one limit whose weights depend on the item alone.

    An owner with a range becomes two: one takes its minimum, and one the rest, which a spare item may fill for free.
    """
    import ot

    model = program.model
    (limit,) = model.limits
    mass = np.broadcast_to(model.array(limit.weights), model.items).astype(float)
    costs = program.cost.reshape(model.items, model.owners)
    moved = mass > 0
    supply, demand, unit_costs = mass[moved], limit.low, costs[moved] / mass[moved, None]
    if (limit.high > limit.low).any():
        supply, demand = np.append(supply, limit.high.sum() - mass.sum()), np.append(demand, limit.high - limit.low)
        spare = np.repeat([2 * unit_costs.max(), 0], model.owners)
        unit_costs = np.vstack([np.tile(unit_costs, 2), spare])
    data = (supply / supply.sum(), demand / demand.sum(), np.ascontiguousarray(unit_costs / unit_costs.max()))
    with clock:
        plan = ot.emd(*data, numItermax=2**31 - 1)
    flows = plan[: moved.sum()].reshape(moved.sum(), -1, model.owners).sum(axis=1)
    x = np.eye(model.owners)[costs.argmin(axis=1)]
    x[moved] = flows * supply.sum() / mass[moved, None]
    return x.ravel()
