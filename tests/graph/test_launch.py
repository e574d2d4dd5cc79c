"""`mendcell launch`, and how nodes start and stop."""

import os
import signal
import subprocess
import sys

import pytest
from harness import NODES, ROOT, descendants, is_alive, mendcell, wait_until, write_plate
from mendcell_msgs.msg import CellStatus, LaserCommand

STUBBORN = """<launch>
  <executable name="talker" cmd="sh -c 'echo hello; echo trouble >&amp;2; sleep 600'"/>
  <executable name="parent" cmd="sh -c 'trap : INT TERM; (trap &quot;&quot; INT TERM; echo deaf; sleep 600) &amp; wait'"/>
</launch>"""


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_output_is_labelled_and_no_process_is_left(launch, tmp_path, how):
    (tmp_path / "stubborn.xml").write_text(STUBBORN)
    cell = launch(file="stubborn.xml")
    lines = {"[talker-1] hello", "[talker-1] trouble", "[parent-2] deaf"}
    wait_until(lambda: lines <= set(cell.log.read_text().splitlines()))
    started = descendants(cell.process.pid)
    assert len(started) >= 4
    cell.stop(how)
    wait_until(lambda: not any(map(is_alive, started)))


def test_killing_the_launcher_ends_the_whole_cell(launch, domain):
    cell = launch()
    assert mendcell("cell", "status", "--wait", 120, env=domain).returncode == 0
    started = descendants(cell.process.pid)
    assert "sim_laser" in started.values()
    cell.stop(signal.SIGKILL)
    wait_until(lambda: not any(map(is_alive, started)))


def test_a_role_can_be_left_to_another_node(launch, domain):
    cell = launch("laser:=none")
    status = ["cell", "status", "--wait", 120]
    wait_until(lambda: "waiting for the laser" in mendcell(*status, env=domain).stdout)
    assert "sim_laser" not in descendants(cell.process.pid).values()


def test_the_cell_is_not_ready_while_a_node_cannot_hear_another(launch, bench, ros):
    launch("laser:=none", "use_sim_time:=false")
    bench.start(NODES / "sim_laser", "--ros-args", "-r", "laser/command:=elsewhere")
    statuses = ros.listen(CellStatus, "cell/status")
    waiting = "waiting for sim_laser to hear laser/command"
    ros.wait(lambda: statuses and (statuses[-1].detail == waiting or has_been_idle(statuses)))
    assert not has_been_idle(statuses)
    commands = ros.node.create_publisher(LaserCommand, "elsewhere", 1)
    ros.wait(lambda: commands.publish(LaserCommand()) or has_been_idle(statuses))


def test_the_cell_is_not_ready_while_its_part_is_being_mounted(launch, ros, tmp_path):
    # A pipe takes as long to read as the test likes.
    os.mkfifo(tmp_path / "slow.xyz")
    launch(f"scan:={tmp_path / 'slow.xyz'}")
    statuses = ros.listen(CellStatus, "cell/status")
    waiting = "waiting for sim_process to mount the part"
    ros.wait(lambda: statuses and (statuses[-1].detail == waiting or has_been_idle(statuses)))
    assert not has_been_idle(statuses)
    (tmp_path / "slow.xyz").write_text(write_plate(tmp_path / "plate.xyz").read_text())
    ros.wait(lambda: has_been_idle(statuses))


def has_been_idle(statuses):
    return any(status.stage == CellStatus.IDLE for status in statuses)


NEWCOMER = """
import rclpy, time
rclpy.init()
started = time.monotonic()
node = rclpy.create_node("newcomer")
while "tester" not in node.get_node_names():
    time.sleep(0.01)
print(time.monotonic() - started)
"""


@pytest.mark.full
@pytest.mark.parametrize("profile", ["local", "beam", "network"])
def test_each_profile_puts_off_the_acknowledgement_that_can_deadlock(profile, ros, domain):
    """Until it is sent, the names of nodes that were there before do not come."""
    chosen = {"FASTRTPS_DEFAULT_PROFILES_FILE": str(ROOT / f"config/dds/{profile}.xml")}
    command, env = [sys.executable, "-c", NEWCOMER], os.environ | domain | chosen
    assert float(subprocess.check_output(command, env=env, timeout=120)) >= 0.5


@pytest.mark.parametrize(
    ("argument", "cause"),
    [
        ("lazer:=sim", "has no argument lazer"),
        ("laser:=acme", "has no executable 'acme_laser'"),
        ("scan:=absent.pcd", "absent.pcd: cannot be read"),
        ("params:=slow.yaml", "parameter timeout_s: it is 5, and must be from 0.01 to 1"),
    ],
)
def test_a_bad_argument_ends_the_launch(domain, tmp_path, argument, cause):
    (tmp_path / "slow.yaml").write_text("/**/safety:\n  ros__parameters:\n    timeout_s: 5\n")
    done = mendcell("launch", "sim_cell.launch.xml", argument, env=domain, cwd=tmp_path)
    assert done.returncode == 1 and cause in done.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-p", "timeout:=1"], "parameter timeout: there is no such parameter"),
        (["-p", "timeout_s:=soon"], "must be a finite number"),
        (["-p", "timeout_s:=.nan"], "must be a finite number"),
        (["--params-file", "absent.yaml"], "absent.yaml"),
    ],
)
def test_a_node_refuses_a_bad_parameter(domain, arguments, cause):
    command = [NODES / "safety", "--ros-args", *arguments]
    done = subprocess.run(
        command, env=os.environ | domain, capture_output=True, text=True, timeout=120, check=False
    )
    assert done.returncode == 2 and cause in done.stderr and "panicked" not in done.stderr


def test_every_parameter_of_every_node_is_described():
    nodes = list(NODES.iterdir())
    assert len(nodes) >= 12
    for node in nodes:
        lines = subprocess.check_output([node, "--help"], text=True).splitlines()
        descriptions = [line.strip() for line in lines[4::2]]
        assert all(text and not text.startswith("From ") for text in descriptions), node


def test_a_launch_file_that_is_not_there_is_met_with_those_that_are(tmp_path):
    done = mendcell("launch", "sim_cell", cwd=tmp_path)
    assert done.returncode == 1 and "sim_cell.launch.xml" in done.stderr
