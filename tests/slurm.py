"""A real one-node Slurm, in a network namespace that has nothing but loopback."""

import os
import shlex
import shutil
import subprocess
import time
from contextlib import ExitStack, contextmanager

PROGRAMS = ("munged", "mungekey", "slurmctld", "slurmd", "sbatch", "unshare", "nsenter", "ip")
_CONFIGURATION = """ClusterName=test
SlurmctldHost=localhost
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/node.pid
SlurmctldLogFile={folder}/controller.log
SlurmdLogFile={folder}/node.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
MinJobAge=3600
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES State=UP
"""


def is_possible():
    return all(map(shutil.which, PROGRAMS)) and subprocess.run(["unshare", "--net", "true"]).returncode == 0


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.2)
    return found


class Cluster:
    def __init__(self, folder, holder):
        self.prefix = ["nsenter", "--net", "--target", str(holder.pid)]
        self.env = os.environ | {"SLURM_CONF": str(folder / "slurm.conf"), "PATH": f"{folder}/bin:{os.environ['PATH']}"}

    def start(self, *command, **options):
        return subprocess.Popen([*self.prefix, *map(str, command)], env=self.env, text=True, **options)

    def ask(self, *command):
        with self.start(*command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            return process.stdout.read()


@contextmanager
def cluster(folder):
    for name in ("state", "spool", "bin"):
        (folder / name).mkdir()
    (folder / "slurm.conf").write_text(_CONFIGURATION.format(folder=folder))
    # Snakemake's job steps drop SLURM_CONF, which a real cluster does not need.
    srun = f'#!/bin/sh\nSLURM_CONF={shlex.quote(str(folder))}/slurm.conf exec {shutil.which("srun")} "$@"\n'
    (folder / "bin/srun").write_text(srun)
    (folder / "bin/srun").chmod(0o755)
    with ExitStack() as stack:

        def keep(process):
            stack.enter_context(process)
            stack.callback(process.terminate)
            return process

        command = [
            "unshare",
            "--net",
            "sh",
            "-c",
            "ip link set lo up && ip address add 127.0.0.2/8 dev lo && echo up && exec sleep 3600",
        ]
        holder = keep(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        assert holder.stdout.readline() == "up\n"
        slurm, quiet = Cluster(folder, holder), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        slurm.ask("mungekey", "--create", f"--keyfile={folder}/munge.key")
        files = {"key-file": "key", "socket": "socket", "pid-file": "pid", "seed-file": "seed"}
        options = [f"--{option}={folder}/munge.{suffix}" for option, suffix in files.items()]
        keep(slurm.start("munged", "--foreground", "--force", *options, **quiet))
        wait_for((folder / "munge.socket").exists)
        keep(slurm.start("slurmctld", "-D", **quiet))
        keep(slurm.start("slurmd", "-D", "-N", "localhost", **quiet))
        wait_for(lambda: slurm.ask("sinfo", "--noheader", "--format=%T").strip() == "idle")
        stack.callback(slurm.ask, "scancel", "--partition=main")
        yield slurm
