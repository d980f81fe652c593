"""`--ranks` carries on from the last checkpoint, whatever becomes of the ranks."""

import contextlib
import os
import re
import signal
import subprocess
from pathlib import Path
from unittest import mock

from cluster import ClusterTest, held, is_stopped, latest_checkpoint, processes, ranks, send
from support import BADMM, CASES, result_in

METHODS = {"newton": ("--method", "newton"), "bregman": ("--method", "bregman", "--tolerance", 1e-3)}
ITEMS = {"newton": 100_000, "bregman": 3000}
SAVING = ("--checkpoint", "saved", "--checkpoint-seconds", 0)
PARTIAL = "saved/badmm-checkpoint-partial-*"

# Stands in for ssh, and starts each host's daemon on this machine.
AGENT = """#!/bin/sh
export TEST_HOST=$1
shift
[ ! -e "down-$TEST_HOST" ] && exec sh -c "$* -mca orte_tmpdir_base $PWD/$TEST_HOST"
"""


def matches(pattern):
    with contextlib.suppress(FileNotFoundError):  # A folder was renamed while it was listed.
        return any(Path().glob(pattern))
    return False


def variable_of(process, name):
    return re.search(rf"\0{name}=([^\0]*)", "\0" + Path(f"/proc/{process}/environ").read_text())[1]


class OutputTest(ClusterTest):
    def test_the_ranks_summary_is_shown_or_its_loss_is_an_error(self):
        arguments = "solve", CASES / "base.json", "--ranks", "2"
        self.assertEqual(self.badmm(*arguments, "--out", "out").count("Wrote out"), 1)
        with open("/dev/full", "w") as full:
            done = subprocess.run([BADMM, *arguments], check=False, stdout=full, stderr=subprocess.PIPE, timeout=120)
        self.assertEqual(done.returncode, 1)
        self.assertIn(b"cannot write to standard output", done.stderr)


class RestartTest(ClusterTest):
    def begin(self, method, *options):
        """Returns a job on three ranks that is under way."""
        self.problem = self.generate("gap", ITEMS[method], "--owners", 5)
        arguments = (self.problem, *METHODS[method], "--round", "none", "--save-x")
        self.alone = self.solve(*arguments, out="alone")
        os.mkdir("out")
        job = self.start(*arguments, *SAVING, "--ranks", 3, "--out", "out", *options)
        self.wait_until(lambda: latest_checkpoint() >= 3)
        return job

    def require_resumed(self, said, checkpoint):
        resumed = re.findall(r"resuming from saved/badmm-checkpoint-(\d+), at iteration (\d+)", said)
        self.assertTrue(resumed, said)
        self.assertGreaterEqual(int(resumed[-1][0]), checkpoint)
        self.assertGreater(int(resumed[-1][1]), 0)
        self.assertNotIn("damaged", said)
        result = result_in("out")
        self.assertEqual(result["status"], "optimal")
        allowed = 2 * result["tolerance"] * abs(result["objective"])
        self.assertAlmostEqual(result["objective"], self.alone["objective"], delta=allowed)
        self.badmm("check", self.problem, "out")

    def survive(self, method, number, rank, *options):
        job = self.begin(method, "--max-restarts", 1, *options)
        with held("out"):
            checkpoint = latest_checkpoint()
            victim = ranks()[rank]
            send(number, [victim])
        said = self.finish(job)
        self.assertIn("restart 1 of 1, on 3 ranks", said)
        self.require_resumed(said, checkpoint)
        self.assertFalse(Path(f"/proc/{victim}").exists())
        return said

    def test_a_rank_is_killed(self):
        self.survive("bregman", signal.SIGKILL, 2)

    def test_the_first_rank_is_killed(self):
        self.survive("newton", signal.SIGKILL, 0)

    def test_a_rank_is_stopped(self):
        said = self.survive("newton", signal.SIGSTOP, 1, "--hang-seconds", 3)
        self.assertRegex(said, r"rank 1 on \S+ was silent for 3 s")

    def freeze_in_a_save(self, members):
        """Returns whether the ranks now stand still with some of X written, and the checkpoint unfinished."""
        if not matches(PARTIAL):
            return False
        send(signal.SIGSTOP, members)
        self.wait_until(lambda: all(map(is_stopped, members)))
        if matches(f"{PARTIAL}/x-*"):
            return True
        send(signal.SIGCONT, members)
        return False

    def test_the_job_is_killed_in_a_save_and_then_loses_a_rank(self):
        job = self.begin("bregman", "--max-restarts", 2)
        members = list(ranks().values())
        self.wait_until(lambda: self.freeze_in_a_save(members))
        checkpoint = latest_checkpoint()
        send(signal.SIGKILL, set(processes()) - {job.pid})
        self.wait_until(lambda: latest_checkpoint() > checkpoint)
        with held("out"):
            send(signal.SIGTERM, [ranks()[1]])
        said = self.finish(job)
        self.assertIn(f"resuming from saved/badmm-checkpoint-{checkpoint},", said)
        self.assertIn("restart 2 of 2, on 2 ranks", said)
        self.require_resumed(said, checkpoint + 1)
        self.assertFalse(matches(PARTIAL))

    def start_endless(self, *options):
        """So small a penalty gets nowhere."""
        job = self.start(self.generate("gap", 300), "--rho", 1e-12, "--ranks", 2, "--out", "out", *options)
        self.wait_until(lambda: matches("*/badmm-checkpoint-[0-9]*"))
        return job

    def test_an_interrupt_writes_the_best_answer_and_does_not_restart(self):
        job = self.start_endless("--max-restarts", 3, "--checkpoint-seconds", 0)
        job.send_signal(signal.SIGINT)
        self.assertNotIn("restart 1", self.finish(job, status=4))
        self.assertEqual(result_in("out")["status"], "interrupted")
        self.assertEqual(list(Path().glob("badmm-restart-*")), [])

    def test_without_restarts_a_loss_is_an_error(self):
        job = self.start_endless(*SAVING)
        send(signal.SIGKILL, [ranks()[1]])
        self.assertIn("giving up, as --max-restarts is 0", self.finish(job, status=1))

    def test_the_ranks_end_with_their_supervisor(self):
        self.start_endless(*SAVING).kill()
        self.wait_until(lambda: not processes())

    def test_openmps_binding_does_not_confine_the_ranks(self):
        self.patch(mock.patch.dict(os.environ, OMP_PROC_BIND="true", OMP_PLACES="cores"))
        job = self.start_endless(*SAVING)
        cores = [os.sched_getaffinity(process) for process in ranks().values()]
        job.send_signal(signal.SIGINT)
        self.finish(job, status=4)
        self.assertEqual(cores, 2 * [os.sched_getaffinity(0)])

    def test_ranks_spread_over_a_host_file_and_a_restart_goes_by_its_names(self):
        """The hosts are loopback addresses, so none has the name that its ranks find for it."""
        hosts = ["127.0.0.2", "127.0.0.3", "127.0.0.4"]
        Path("hosts").write_text("".join(f"{host} slots=4\n" for host in hosts))
        Path("agent").write_text(AGENT)
        Path("agent").chmod(0o755)
        for host in hosts:
            os.mkdir(host)
        settings = {"plm": "rsh", "btl": "self,tcp", "btl_tcp_if_include": "lo", "if_base_do_not_resolve": "1"}
        settings |= {"orte_default_hostfile": os.path.abspath("hosts"), "plm_rsh_agent": os.path.abspath("agent")}
        self.patch(mock.patch.dict(os.environ, {f"OMPI_MCA_{name}": value for name, value in settings.items()}))
        os.environ.pop("OMPI_MCA_orte_tmpdir_base")  # The agent gives each host its own.

        job = self.begin("newton", "--max-restarts", 1)
        with held("out"):
            checkpoint = latest_checkpoint()
            on_host = {variable_of(process, "TEST_HOST"): process for process in ranks().values()}
            Path("down-127.0.0.3").touch()
            send(signal.SIGKILL, [on_host.get("127.0.0.3", job.pid)])
        self.assertEqual(sorted(on_host), hosts)
        said = self.finish(job)
        self.assertEqual(re.findall(r"(\S+) does not answer", said), ["127.0.0.3"])
        self.assertIn("restart 1 of 1, on 2 ranks", said)
        self.require_resumed(said, checkpoint)
        self.wait_until(lambda: not processes())  # The hosts' daemons have sessions of their own.

    def test_the_ranks_name_their_machines_if_mpirun_does_not(self):
        """A script plays mpirun and two machines."""
        Path("mpirun").write_text(
            r"""#!/bin/sh
            echo "$*" >>calls
            case "$*" in
              *"--host lost "*) exit 255 ;;
              *--version) exit 0 ;;
              *--host*) printf '\036done 4\n' >&2 ;;
              *) printf '\036beat 0 1 lost\n\036beat 1 1 kept\n\036beat 2 1 kept\n' >&2; exit 137 ;;
            esac"""
        )
        Path("mpirun").chmod(0o755)
        arguments = ("solve", CASES / "base.json", "--ranks", 3, "--max-restarts", 1)
        said = self.badmm(*arguments, status=4, env={**os.environ, "PATH": os.getcwd()})
        self.assertIn("lost does not answer", said)
        self.assertRegex(Path("calls").read_text().splitlines()[-1], r"^-n 2 .* --host kept:2 ")

    def test_a_missing_mpirun_is_named(self):
        said = self.badmm("solve", CASES / "base.json", "--ranks", 2, status=1, env={**os.environ, "PATH": os.getcwd()})
        self.assertIn("cannot run mpirun", said)
