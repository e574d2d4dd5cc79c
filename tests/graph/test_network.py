"""A cell keeps to loopback unless it is split: the devices on one host, and control on another."""

import ctypes
import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from harness import (
    DEADLINE_S,
    NODES,
    Background,
    Cell,
    dent,
    descendants,
    is_alive,
    lowest_mm,
    mendcell_json,
    wait_until,
    write_plate,
)
from hosts import joined_hosts

# Sets back the clock that ROS stamps messages with. Faking the system's would upset timed locks.
SKEW = """
#include <stdint.h>
#include <time.h>
int rcutils_system_time_now(int64_t *now_ns) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    *now_ns = (now.tv_sec - 3600) * 1000000000 + now.tv_nsec;
    return 0;
}
"""
WITNESS = f"""
import signal
import rclpy
from mendcell_msgs.msg import LaserState
def tell(beam):
    print(beam.emitting, beam.header.stamp.sec + beam.header.stamp.nanosec / 1e9, flush=True)
signal.alarm({DEADLINE_S})
rclpy.init()
node = rclpy.create_node("witness")
node.create_subscription(LaserState, "sim/beam", tell, 100)
rclpy.spin(node)
"""


class SplitCell:
    """The second host's clock is an hour out."""

    def __init__(self, folder):
        self.folder, (self.machine, self.desk) = folder, joined_hosts()
        scan = write_plate(folder / "dent.xyz", dent, half_mm=4)
        library = folder / "skew.so"
        subprocess.run(
            ["cc", "-shared", "-xc", "-o", library, "-"], input=SKEW, text=True, check=True
        )
        ours = ["control:=false", "use_sim_time:=false", f"peers:={self.desk.address}"]
        ours += [f"scan:={scan}", f"deposit_file:={folder}/deposit.ply"]
        theirs = ["sensing:=false", "require_approval:=false", f"peers:={self.machine.address}"]
        theirs += ["material:=h13"]
        skewed = ["env", f"LD_PRELOAD={library}"]
        self.halves = [
            Cell("sim_cell.launch.xml", ours, {}, folder, self.machine.before),
            Cell("cell.launch.xml", theirs, {}, folder, self.desk.before + skewed),
        ]
        self.witness = subprocess.Popen(
            [*self.machine.before, sys.executable, "-c", WITNESS], stdout=subprocess.PIPE, text=True
        )

    def command(self, *arguments):
        return Background(
            *arguments, "--wait=120", env={}, cwd=self.folder, before=self.desk.before
        )

    def edges(self):
        """Each time that the beam goes on or off."""
        return (
            (word == "True", float(stamp)) for word, stamp in map(str.split, self.witness.stdout)
        )

    def assert_repairs(self, *options):
        result = self.command("repair", *options).result()
        assert result["status"] == "repaired", result
        assert self.halves[0].stop() == 0 and lowest_mm(self.folder / "deposit.ply") > -0.1
        return result

    def close(self):
        self.witness.kill()
        self.witness.wait()
        for half in self.halves:
            half.stop()
        self.machine.close()
        self.desk.close()


@pytest.fixture
def split(tmp_path):
    if os.geteuid() != 0:
        pytest.skip("making network namespaces needs root")
    cell = SplitCell(tmp_path)
    yield cell
    cell.close()


@pytest.mark.full
def test_cutting_the_cable_turns_the_beam_off_and_the_job_resumes(split):
    job, edges = split.command("repair"), split.edges()
    wait_until(lambda: job.has_ended() or select.select([split.witness.stdout], [], [], 0)[0])
    assert not job.has_ended(), job.result()
    next(edges)
    split.machine.run("ip link set cable down")
    cut_s = time.time()
    result = job.result()
    assert "is silent" in result["error"], result
    split.witness.kill()
    is_on, off_s = list(edges)[-1]
    print(f"FIGURE cut: the beam was off after {1000 * (off_s - cut_s):.0f} ms")
    assert not is_on

    split.machine.run("ip link set cable up")
    wait_until(lambda: "error" not in split.command("cell", "clear").result())
    split.assert_repairs("--resume")


@pytest.mark.full
def test_losing_one_packet_in_twenty_does_not_spoil_the_part(split):
    for host in (split.machine, split.desk):
        host.lose(0.05)
    assert split.assert_repairs()["passes"] == 1
    dropped = int(split.desk.run("iptables -L INPUT -n -v -x").splitlines()[2].split()[0])
    print(f"FIGURE loss: {dropped} packets to the control host were dropped")
    assert dropped > 100


@pytest.fixture
def host():
    """One that has a second interface."""
    if os.geteuid() != 0:
        pytest.skip("making network namespaces needs root")
    hosts = joined_hosts()
    yield hosts[0]
    for one in hosts:
        one.close()


def listening_addresses(host):
    return {line.split()[4].rpartition(":")[0] for line in host.run("ss -Htuln").splitlines()}


@pytest.mark.parametrize("file", ["sim_cell.launch.xml", "powder_bed.launch.xml"])
def test_a_default_cell_and_its_client_listen_on_loopback_alone(file, host, domain, tmp_path):
    place = {"env": domain, "cwd": tmp_path, "before": host.before}
    cell = Cell(file, [], domain, tmp_path, host.before)
    try:
        wait_until(lambda: Background("cell", "status", **place).result().get("stage") == "idle")
        waiting = Background("cell", "status", "--namespace=none", "--wait=5", **place)
        addresses = set()
        while not waiting.has_ended():
            addresses |= listening_addresses(host)
        assert addresses == {"127.0.0.1"}
        assert not [line for line in host.run("ss -Htuan").splitlines() if host.address in line]
    finally:
        cell.stop()


def test_a_node_that_is_started_by_hand_listens_on_loopback_alone(host, domain):
    node = subprocess.Popen([*host.before, NODES / "monitor"], env=os.environ | domain)
    try:
        wait_until(lambda: len(host.run("ss -Huln").splitlines()) >= 2)
        assert listening_addresses(host) == {"127.0.0.1"}
    finally:
        node.terminate()
        node.wait(DEADLINE_S)


@pytest.mark.full
def test_a_node_whose_dds_has_deadlocked_is_started_again(start_cell, ros, domain):
    """The deadlock stops Fast DDS's own threads and leaves the node's, as a debugger does here."""
    cell, libc = start_cell(), ctypes.CDLL(None)
    seize, interrupt, all_children = 0x4206, 0x4207, 0x40000000
    # It must have heard another node first.
    ros.rest(5)
    before, pid = descendants(cell.process.pid), cell.pid_of("planner")
    names = Path(f"/proc/{pid}/task").glob("*/comm")
    threads = [int(name.parent.name) for name in names if name.read_text().startswith("dds.")]
    assert threads
    if any(libc.ptrace(seize, thread, None, None) for thread in threads):
        pytest.skip("this computer lets no thread be stopped")
    try:
        assert not any(libc.ptrace(interrupt, thread, None, None) for thread in threads)
        wait_until(lambda: not is_alive(pid))
    finally:
        # The launcher hears of its end only once the debugger has.
        os.kill(pid, signal.SIGKILL)
        for thread in threads:
            while os.WIFSTOPPED(os.waitpid(thread, all_children)[1]):
                pass
    wait_until(
        lambda: "planner" in dict(descendants(cell.process.pid).items() - before.items()).values()
    )
    assert cell.log.read_text().count("gone deaf") == 1
    assert mendcell_json("repair", "--out", cell.log.parent / "job", env=domain)["passes"] == 1


@pytest.mark.full
def test_a_node_that_hangs_as_it_joins_the_graph_ends_and_then_starts(domain):
    """A program has just been killed while it made the port that the domain's first node takes."""
    port = Path(f"/dev/shm/fastrtps_port{7411 + 250 * int(domain['ROS_DOMAIN_ID'])}")
    port.unlink(missing_ok=True)
    port.write_bytes(b"\1".ljust(52400, b"\0"))
    options = {"env": os.environ | domain, "capture_output": True, "text": True}
    planner = [NODES / "planner", "--check"]
    try:
        hung = subprocess.run(planner, timeout=DEADLINE_S, check=False, **options)
        assert hung.returncode == 1 and "gone deaf" in hung.stderr
        subprocess.run(planner, timeout=DEADLINE_S, check=True, **options)
    finally:
        port.unlink(missing_ok=True)
