"""Runs a job over TCP on three hosts, and cuts one off in mid-solve. `./dev hosts` runs this, as root.

The hosts and the switch between them are network namespaces that this script makes and removes, so nothing that they
send can leave them. They share this machine's disk.
"""

import os
import subprocess
import sys
import unittest
from pathlib import Path
from unittest import mock

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "cli"))

from cluster import ClusterTest, held, latest_checkpoint, processes, ranks
from support import result_in

PREFIX = f"badmm{os.getpid()}-"
ADDRESSES = {number: f"10.77.0.{number}" for number in (1, 2, 3)}

# Stands in for ssh. What it starts has a host name and a session of its own, so that only the network reaches it.
AGENT = f"""#!/bin/sh
number=${{1##*.}}
shift
exec ip netns exec "{PREFIX}$number" setsid --fork --wait unshare --uts sh -c "hostname host$number; $*"
"""


def ip(words):
    return subprocess.run(["ip", *words.split()], check=True, stdout=subprocess.PIPE, text=True, timeout=60).stdout


def processes_on(host):
    return set(map(int, ip(f"netns pids {PREFIX}{host}").split()))


class ThreeHosts(ClusterTest):
    def add_namespace(self, name):
        ip(f"netns add {PREFIX}{name}")
        self.addCleanup(ip, f"netns delete {PREFIX}{name}")
        self.addCleanup(self.end, lambda: processes_on(name))

    def setUp(self):
        super().setUp()
        self.add_namespace("switch")
        ip(f"-n {PREFIX}switch link add switch up type bridge")
        for number, address in ADDRESSES.items():
            self.add_namespace(number)
            ip(f"-n {PREFIX}switch link add port{number} type veth peer name eth0 netns {PREFIX}{number}")
            ip(f"-n {PREFIX}switch link set port{number} master switch up")
            ip(f"-n {PREFIX}{number} address add {address}/24 dev eth0")
            for device in ("lo", "eth0"):
                ip(f"-n {PREFIX}{number} link set {device} up")
        Path("hosts").write_text("\n".join(ADDRESSES.values()) + "\n")
        Path("agent").write_text(AGENT)
        Path("agent").chmod(0o755)
        settings = {
            "OMPI_MCA_orte_default_hostfile": os.path.abspath("hosts"),
            "OMPI_MCA_plm_rsh_agent": os.path.abspath("agent"),
            "OMPI_MCA_btl": "self,tcp",
            "OMPI_MCA_mpi_yield_when_idle": "1",
            "OMP_WAIT_POLICY": "passive",
        }
        self.patch(mock.patch.dict(os.environ, settings))

    def test_the_job_finishes_on_the_two_hosts_that_are_left(self):
        problem = self.generate("gap", 3000, "--owners", 5)
        arguments = (problem, "--method", "bregman", "--tolerance", 1e-3, "--save-x", "--threads", 1)
        alone = self.solve(*arguments, out="alone")
        os.mkdir("out")
        saving = ("--checkpoint", "saved", "--checkpoint-seconds", 0, "--out", "out")
        restarts = ("--ranks", 3, "--max-restarts", 1, "--hang-seconds", 8)
        job = self.start(*arguments, *saving, *restarts, prefix=("ip", "netns", "exec", f"{PREFIX}1"))
        self.wait_until(lambda: latest_checkpoint() >= 10)
        with held("out"):
            on_ranks = set(ranks().values())
            self.assertEqual([len(on_ranks & processes_on(number)) for number in ADDRESSES], [1, 1, 1])
            # The host's own link stays up, so its packets vanish without any error.
            ip(f"-n {PREFIX}switch link set port2 nomaster")
            checkpoint = latest_checkpoint()
        said = self.finish(job)
        print(said)
        self.assertIn(f"{ADDRESSES[2]} does not answer", said)
        self.assertIn("restart 1 of 1, on 2 ranks", said)
        self.assertIn("resuming from saved/badmm-checkpoint-", said)
        self.assertGreater(latest_checkpoint(), checkpoint + 10)

        result = result_in("out")
        self.assertEqual(result["status"], "optimal")
        self.assertAlmostEqual(result["objective"] / alone["objective"], 1, delta=2 * result["tolerance"])
        print(self.badmm("check", problem, "out"))
        # Nothing can tell the host that is cut off to stop.
        self.end(lambda: processes_on(2))
        self.wait_until(lambda: not processes())


if __name__ == "__main__":
    if os.geteuid() != 0:
        sys.exit("three_hosts.py makes network namespaces, so it must run as root")
    unittest.main()
