"""A real one-node Slurm on loopback, started and stopped here from a scratch config.

Opt in with `BLRTAG_TEST_SLURM=1 pytest tests/runner/sweep/test_slurm.py`. It needs root, Debian's
slurmctld, slurmd, slurm-client and munge, and a host name that resolves to loopback.
"""

import contextlib
import ipaddress
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import psutil
import pytest

pytestmark = pytest.mark.skipif(
    os.environ.get("BLRTAG_TEST_SLURM") != "1", reason="set BLRTAG_TEST_SLURM=1, as root"
)

SLURM = ("hydra/launcher=submitit_slurm", "hydra.launcher.cpus_per_task=1")
CONFIG = """\
ClusterName=scratch
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SlurmdParameters=config_overrides
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
KillWait=10
MaxArraySize=4
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=2000
PartitionName=scratch Nodes=ALL Default=YES State=UP
"""


def is_loopback(address):
    return ipaddress.ip_address(address).is_loopback


def free_ports():
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        return [server.getsockname()[1] for server in (a, b)]


def output(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


@contextlib.contextmanager
def daemon(*command):
    with subprocess.Popen(command) as process:
        try:
            yield psutil.Process(process.pid)
        finally:
            process.terminate()


def munged(home):
    key = home / "munge.key"
    key.touch(mode=0o600)
    key.write_bytes(os.urandom(128))
    files = [f"--{name}-file={home}/munge.{name}" for name in ("key", "log", "pid", "seed")]
    socket_and_origin = (f"--socket={home}/munge.socket", "--origin=127.0.0.1")
    return daemon("munged", "--foreground", *socket_and_origin, *files)


@pytest.fixture
def slurm(here, monkeypatch):
    for program in ("munged", "slurmctld", "slurmd", "sbatch"):
        assert shutil.which(program), "install slurmctld, slurmd, slurm-client and munge"
    assert os.geteuid() == 0, "slurmd needs root"
    host = socket.gethostname()
    # Slurm binds to the address of the machine's name.
    assert is_loopback(socket.gethostbyname(host)), "the host name must resolve to loopback"
    with contextlib.ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))
        home.chmod(0o755)  # munged refuses a socket that only its owner can reach
        config = CONFIG.format(home=home, host=host.partition(".")[0], ports=free_ports())
        (home / "slurm.conf").write_text(config)
        monkeypatch.setenv("SLURM_CONF", str(home / "slurm.conf"))
        stack.enter_context(munged(home))
        here.wait_for((home / "munge.socket").exists)
        daemons = [stack.enter_context(daemon(name, "-D")) for name in ("slurmctld", "slurmd")]
        here.wait_for(lambda: output("sinfo", "--noheader", "--format=%T") == "idle")
        sockets = [found for process in daemons for found in process.net_connections()]
        assert sockets and all(is_loopback(found.laddr.ip) for found in sockets)
        yield
        output("scancel", "--partition=scratch")
        here.wait_for(lambda: not output("squeue", "--noheader"))


def test_one_sweep_gives_the_same_outcomes_serially_with_joblib_and_on_slurm(here, slurm):
    sweep = ("-m", "method=tag,bn,basic,fused")
    assert here.small(*sweep).status == 0
    assert here.start_small(*sweep, "hydra/launcher=joblib", "out=joblib").wait(240) == 0
    assert here.start_small(*sweep, *SLURM, "out=slurm").wait(240) == 0
    here.assert_same_outcomes("out", "joblib")
    here.assert_same_outcomes("out", "slurm")
    assert len(output("squeue", "--noheader", "--states=all", "--array").splitlines()) == 4


def test_a_sweep_beyond_the_largest_array_runs_into_a_folder_of_any_name(here, slurm, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(here.path / "cache"))
    for out in ("5%time %j\\a 'b' \"c\"", "März #1 $HOME `id` (a&b;c) *"):
        assert here.start_small("-m", "seed=range(6)", *SLURM, f"out={out}").wait(240) == 0
        assert list(here.table(out)["status"]) == ["ok"] * 6
        assert len(list((here.path / out).rglob("*_log.out"))) == 6
    assert len([path for path in here.path.iterdir() if path.is_dir()]) == 3
    assert not list((here.path / "cache/blrtag").iterdir())


def test_on_slurm_runs_that_raise_die_or_are_cancelled_are_failed_rows(here, slurm):
    sweep = here.start_small("-m", "problem.act=raise,die,behave,hang", *SLURM)
    here.wait_for(lambda: here.trace("hanging") and len(here.records()) == 3)
    here.wait_for(lambda: len(output("squeue", "--noheader").splitlines()) == 1)
    output("scancel", "--partition=scratch")
    assert sweep.wait(240) == 1
    statuses = dict(here.table().set_index("problem.act")["status"])
    assert statuses == {"raise": "failed", "die": "failed", "hang": "failed", "behave": "ok"}
