"""One job on two hosts, which are network namespaces joined by a virtual cable."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from helpers import MPIRUN, OFTEN, REFUTATION, command, nodes_in, run, started, throttled, wait_for

ADDRESSES = ["10.99.0.1", "10.99.0.2"]


def ip(line):
    return subprocess.run(["ip", *line.split()], capture_output=True, text=True)


def is_up(names):
    return all("state UP" in ip(f"-n {name} link show cable").stdout for name in names)


@pytest.fixture
def hosts():
    names = [f"mpicpd{os.getpid()}{side}" for side in "ab"]
    if not shutil.which("ip") or ip(f"netns add {names[0]}").returncode:
        pytest.skip("network namespaces need root and iproute2")
    try:
        ip(f"netns add {names[1]}").check_returncode()
        ip(
            f"-n {names[0]} link add cable type veth peer name cable netns {names[1]}"
        ).check_returncode()
        for name, address in zip(names, ADDRESSES, strict=True):
            for step in (
                f"address add {address}/24 dev cable",
                "link set cable up",
                "link set lo up",
            ):
                ip(f"-n {name} {step}").check_returncode()
        wait_for(lambda: is_up(names), 30)
        yield names
    finally:
        for name in names:
            subprocess.run(
                ["kill", "-9", *ip(f"netns pids {name}").stdout.split()], capture_output=True
            )
            ip(f"netns delete {name}")


def across(hosts, *arguments):
    """The far host has a name of its own, and an empty folder in place of process 0's."""
    script = Path("../remote").absolute()
    script.write_text(
        f'#!/bin/sh\nshift\n[ "$1" != {ADDRESSES[1]} ] || shift\n'
        f"exec ip netns exec {hosts[1]} unshare --mount --uts --ipc sh -c "
        f'"hostname far; mount -t tmpfs none {os.getcwd()}; mount -t tmpfs none /dev/shm; $*"\n'
    )
    script.chmod(0o755)
    options = (
        f"-launcher ssh -launcher-exec {script} -iface cable -hosts {','.join(ADDRESSES)} -n 2"
    )
    return ["ip", "netns", "exec", hosts[0], MPIRUN, *options.split(), *command(*arguments)]


@pytest.mark.slow
def test_a_cut_link_ends_the_job_and_the_same_command_resumes_it(hosts, monkeypatch):
    if "HYDRA" not in subprocess.run([MPIRUN, "--version"], capture_output=True, text=True).stdout:
        pytest.skip("the launcher's options are Hydra's")
    environment = throttled() | {
        "MPICPD_SILENCE_TIMEOUT": "3",
        "FI_PROVIDER": "tcp",
        "UCX_TLS": "tcp,self",
    }
    gate = Path("gate").absolute()
    Path("home").mkdir()
    monkeypatch.chdir("home")
    line = across(hosts, *REFUTATION, *OFTEN, "--json", "--quiet")
    with started(line, env=environment) as process:
        wait_for(lambda: nodes_in("r.h5") > 100 or process.poll() is not None, 60)
        far = ip(f"netns pids {hosts[1]}").stdout.split()
        assert process.poll() is None, process.communicate()
        assert far and not any(os.listdir(f"/proc/{pid}/root{os.getcwd()}") for pid in far)
        ip(f"-n {hosts[1]} link set cable down").check_returncode()
        assert "process 1 has been silent" in process.communicate(timeout=120)[1]
        assert process.returncode not in (0, 75)
    before = nodes_in("r.h5")
    ip(f"-n {hosts[1]} link set cable up").check_returncode()
    wait_for(lambda: is_up(hosts), 30)
    gate.unlink()
    resumed = subprocess.run(line, env=environment, capture_output=True, text=True, timeout=600)
    found, whole = json.loads(resumed.stdout), json.loads(run(*REFUTATION, "--json").stdout)
    assert found["found"] is False and before < found["stats"]["nodes"] == whole["stats"]["nodes"]
