"""The module as one part of a process: threads, signals, forks and other libraries."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import badmm
import numpy as np
import pytest

# Large enough for several threads.
SETUP = """
import os, numpy as np, badmm
cost, size = np.random.default_rng(0).uniform(1, 2, (2, 20000, 10))
def solve(**options):
    return badmm.solve(cost, 2900, size=size, **{"rounding": "none", **options})
def threads():
    return len(os.listdir("/proc/self/task"))
"""
# Only a signal ends it.
ENDLESS = "solve(rho=1e-9, tolerance=1e-15, max_iterations=10**15, rounding='balanced')"


def test_ctrl_c_from_another_thread_stops_a_solve_and_leaves_its_best_answer(run_python):
    # The other thread can only send the signal if the solve has released the GIL.
    printed = run_python(f"""{SETUP}
import signal, sys, threading, time
signal.signal(signal.SIGINT, signal.default_int_handler)
def interrupt():
    while sys._current_frames()[threading.main_thread().ident].f_code.co_name != "run":
        time.sleep(0.01)
    time.sleep(0.3)
    os.kill(os.getpid(), signal.SIGINT)
threading.Thread(target=interrupt).start()
try:
    {ENDLESS}
except KeyboardInterrupt as stop:
    print(type(stop).__name__, stop.result.status, len(stop.result.integer.owners))
""")
    assert printed == "Interrupted interrupted 20000"


def test_the_exception_of_any_signal_handler_ends_a_solve(run_python):
    printed = run_python(f"""{SETUP}
import signal
signal.signal(signal.SIGALRM, lambda *_: 1 / 0)
try:
    signal.setitimer(signal.ITIMER_REAL, 0.2)
    {ENDLESS}
except ZeroDivisionError:
    print("stopped")
""")
    assert printed == "stopped"


def test_a_forked_child_solves_on_several_threads_after_its_parent(run_python):
    printed = run_python(f"""{SETUP}
import multiprocessing
before = threads()
first = solve(threads=2)
assert threads() > before
def work(_):
    return solve(threads=2)
with multiprocessing.get_context("fork").Pool(2) as pool:
    results = pool.map_async(work, range(2)).get(120)
print([result.objective == first.objective for result in [*results, solve(threads=2)]])
""")
    assert printed == "[True, True, True]"


def test_threads_may_solve_at_once():
    costs = np.random.default_rng(0).random((8, 5000, 10))

    def solve(cost):
        return badmm.solve(cost, 500).owners.tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve, costs)) == list(map(solve, costs))


@pytest.mark.parametrize(("variable", "cpus", "added"), [("1", None, 0), ("3", None, 2), (None, 1, 0)])
def test_it_heeds_omp_num_threads_and_the_affinity(run_python, variable, cpus, added):
    environment = {key: value for key, value in os.environ.items() if key != "OMP_NUM_THREADS"}
    program = f"""{SETUP}
os.sched_setaffinity(0, list(os.sched_getaffinity(0))[:{cpus}])
before = threads()
solve()
print(threads() - before)
"""
    assert run_python(program, env=environment | ({"OMP_NUM_THREADS": variable} if variable else {})) == str(added)


OTHERS = """
from sklearn.cluster import KMeans
assert KMeans(3, n_init=1).fit([[n] for n in range(999)]).n_iter_ > 0
import highspy
highs = highspy.Highs()
highs.silent()
highs.minimize(highs.addVariable(1, 2))
assert highs.getObjectiveValue() == 1
from ortools.linear_solver import pywraplp
glop = pywraplp.Solver.CreateSolver("GLOP")
glop.Maximize(glop.NumVar(1, 2, "x"))
assert glop.Solve() == glop.OPTIMAL
"""


@pytest.mark.parametrize("before", [OTHERS, ""], ids=["loaded last", "loaded first"])
def test_it_works_beside_other_solvers(run_python, before):
    assert run_python(f"{before}{SETUP}solve()\n{OTHERS}print(solve().status)") == "optimal"


def test_the_plain_kernels_serve_a_cpu_without_avx(run_python):
    assert run_python(f"{SETUP}print(solve().status)", env=os.environ | {"BADMM_SIMD": "plain"}) == "optimal"


def test_only_the_entry_point_is_exported():
    listed = subprocess.check_output(["nm", "-D", "--defined-only", sys.modules["badmm._engine"].__file__], text=True)
    assert [line.split()[-1] for line in listed.splitlines()] == ["PyInit__engine"]


def test_numpy_is_the_only_requirement(run_python):
    printed = run_python("""
        import sys
        sys.modules.update(dict.fromkeys(["pandas", "scipy", "sklearn", "typing_extensions"]))
        import badmm, badmm.io
        model = badmm.cluster.BalancedKMeans(random_state=0).set_params(n_clusters=2)
        labels = model.fit_predict([[0], [1], [2], [9]])
        print(badmm.solve([[1, 2], [1, 3]], 1).owners, labels[0] == labels[1] != labels[2] == model.predict([[9]])[0])
    """)
    assert printed == "[1 0] True"
