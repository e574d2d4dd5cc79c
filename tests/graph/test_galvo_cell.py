"""The powder bed on the graph, and its part of the fault campaign."""

import contextlib
import json
import os
import signal
import socket
import threading
import time

import numpy as np
import pytest
from galvo import (
    FIELD_MM,
    RATED_W,
    circle_and_cross_hatch,
    line,
    sigrok_words,
    values_of,
    write_galvo,
    write_xyl,
)
from harness import Background, mendcell, mendcell_json, only, read_bag, wait_until
from mendcell_msgs.msg import CellStatus, GalvoState, LaserState
from trial import Trial, each_way

BED = "powder_bed.launch.xml"
# Real time on a busy computer needs more room than a real cell should be given.
PATIENT = "/**/xy2_galvo:\n  ros__parameters:\n    lead_s: 0.5\n    timeout_s: 1.0\n/**/safety:\n  ros__parameters:\n    timeout_s: 1.0\n"
VITAL = {"supervisor": "the supervisor is silent", "safety": "the safety node is silent"}
FAULTS = {
    "emergency_stop": "the emergency stop is pressed",
    "door_open": "the door is open",
    "gas_lost": "there is no gas",
    "laser_hot": "its laser is too hot",
}


def write_layers(path, count, time_s):
    rows = [line((10, 10), (100, 10), 90 / time_s, 50, layer) for layer in range(count)]
    return write_xyl(path, np.concatenate(rows))


@pytest.fixture
def place(domain, tmp_path):
    return {"env": domain, "cwd": tmp_path}


class BedTrial(Trial):
    def expose(self, *arguments):
        """Returns while the beam is on in the second of three layers."""
        self.is_real_time = False
        self.watch(
            self.start_cell(
                "speed:=2",
                f"params:={self.write_params()}",
                "require_approval:=false",
                *arguments,
                file=BED,
            )
        )
        self.job = Background(
            "print", write_layers(self.folder / "part.xyl", 3, 0.8), "--out", "job", **self.place
        )
        self.ros.wait(lambda: len(self.beam) > 2 or self.job.has_ended())
        assert self.beam, self.job.result()

    def assert_resumes(self):
        wait_until(lambda: mendcell("cell", "clear", **self.place).returncode == 0)
        result = mendcell_json("print", "--resume", **self.place)
        assert (result["status"], result["layers_built"]) == ("built", 3)
        assert result["intensity"]["readings"] == pytest.approx(24_000, abs=30)
        assert any("the build was resumed at layer" in warning for warning in result["warnings"])


@pytest.fixture
def trial(request, launch, ros, domain, tmp_path):
    one = BedTrial(request.node.name, launch, ros, domain, tmp_path)
    yield one
    one.thaw()


@pytest.mark.full
def test_the_demo_builds_the_wedges_as_the_plant_does_without_ros(domain, tmp_path):
    options = ["--layer", 0.1, "--gcf"]
    result = mendcell_json("demo", "--powder-bed", *options, "--out", tmp_path / "cell", env=domain)
    offline = mendcell_json("galvo", "simulate", *options, "--out", tmp_path / "offline")
    assert (result["status"], result["layers_built"]) == ("built", 30)
    assert result["intensity"] == pytest.approx(offline["intensity"], rel=0.03)
    assert json.loads((tmp_path / "cell/result.json").read_text())["samples"] == offline["samples"]
    assert (tmp_path / "cell/report.html").read_text().count("<figure><img") == 24
    assert {
        state.layer for state in read_bag(tmp_path / "cell/bag")["/galvo/state"] if state.running
    } == set(range(30))


@pytest.mark.parametrize("bits", [16, 18])
@pytest.mark.full
def test_sigrok_decodes_the_nodes_stream(bits, launch, place, tmp_path):
    (tmp_path / "patient.yaml").write_text(PATIENT)
    rows, capture = circle_and_cross_hatch(), tmp_path / "capture.bin"
    arguments = [
        f"galvo_address:={capture}",
        f"galvo_file:={write_galvo(tmp_path / 'galvo.toml', bits)}",
    ]
    cell = launch(
        "galvo:=xy2",
        "recoater:=none",
        "require_approval:=false",
        "params:=patient.yaml",
        *arguments,
        file=BED,
    )
    assert (
        mendcell_json("print", write_xyl(tmp_path / "plan.xyl", rows), **place)["status"] == "built"
    )
    assert cell.stop() == 0
    # Only whole frames round the marks are kept, because sigrok is slow.
    frames = np.fromfile(capture, np.uint8)[1:].reshape(-1, 40)
    first = np.flatnonzero(frames[:, 0] >> 7)[0]
    np.append(np.uint8(0), frames[first : first + len(rows)]).tofile(capture)
    assert set(sigrok_words(capture, "sync")) == {0xFFFFE}
    # Half a step, and a tenth for the rounding in the blocks' messages.
    for column, name in ((1, "x"), (2, "y")):
        assert (
            abs(
                values_of(sigrok_words(capture, name), bits) - rows[:, column] * 2**bits / FIELD_MM
            ).max()
            < 0.62
        )
    assert (
        abs(values_of(sigrok_words(capture, "power")) - rows[:, 3] * 65535 / RATED_W).max() < 0.52
    )
    assert np.flatnonzero(frames[first:, 0] >> 7).tolist() == np.flatnonzero(rows[:, 3]).tolist()


@pytest.mark.full
def test_the_operator_approves_recoats_and_cancels(launch, ros, place, tmp_path):
    launch("recoater:=operator", file=BED)
    far = write_xyl(tmp_path / "far.xyl", line((139, 5), (141, 5), 800, 50, layer=2))
    assert "leaves the field in layer 2" in mendcell("print", far, "--out", "job", **place).stderr
    at = "--at=0,0,0"
    for command in (["repair"], ["build", at, "--dogbone"], ["tune", at, "gains.toml"]):
        assert "this cell is a powder bed" in mendcell(*command, **place).stderr
    statuses, beam = ros.listen(CellStatus, "cell/status"), ros.listen(LaserState, "sim/beam")
    job = Background("print", write_layers(tmp_path / "part.xyl", 3, 0.1), "--out", "job", **place)
    for words, edges, answer in [
        ("3 layers", 0, "approve"),
        ("layer 0, once", 0, "approve"),
        ("layer 1, once", 2, "cancel"),
    ]:
        ros.wait(lambda words=words: statuses and words in statuses[-1].detail)
        assert len(beam) == edges and not mendcell_json("cell", "status", **place)["armed"]
        mendcell_json("cell", answer, **place)
    result = job.result()
    assert (result["status"], result["layers_built"]) == ("cancelled", 1)
    assert (tmp_path / "job/proposed/report.html").read_text().count("<figure><img") == 3
    write_layers(tmp_path / "part.xyl", 3, 0.2)
    assert "has changed since the build began" in mendcell("print", "--resume", **place).stderr


@pytest.mark.full
@pytest.mark.parametrize(("node", "how"), each_way(VITAL))
def test_losing_a_vital_node(node, how, trial):
    trial.expose()
    trial.assert_stops(trial.strike(node, how), VITAL[node])
    trial.assert_resumes()


@pytest.mark.parametrize("fault", only("emergency_stop", of=FAULTS))
def test_a_simulated_fault(fault, trial):
    trial.expose(f"fault:={fault}")
    trial.assert_stops(trial.wait_for_fault(fault), FAULTS[fault])
    trial.mend()
    trial.assert_resumes()


@pytest.mark.full
def test_a_jammed_recoater_stops_the_build(trial):
    trial.expose("fault:=recoater_jam")
    assert "the recoater is jammed" in trial.job.result()["error"]
    trial.mend()
    trial.assert_resumes()


class Device(threading.Thread):
    """Plays a stream at 4 MHz, and is dark without one, as a device with a watchdog on SYNC is."""

    def __init__(self):
        super().__init__(daemon=True)
        self.server = socket.create_server(("127.0.0.1", 0))
        self.address = "{}:{}".format(*self.server.getsockname())
        self.lit_until_s, self.first_gates = 0, []
        self.start()

    def run(self):
        while True:
            with self.server.accept()[0] as connection, contextlib.suppress(ConnectionError):
                self.play(connection)

    def play(self, connection):
        played_s = 0
        while levels := connection.recv(1 << 20):
            self.first_gates += [levels[-1] >> 7] * (played_s == 0)
            played_s = max(played_s, time.time())
            if len(lit := np.flatnonzero(np.frombuffer(levels, np.uint8) >> 7)):
                self.lit_until_s = played_s + lit[-1] / 4e6
            played_s += len(levels) / 4e6


@pytest.mark.full
@pytest.mark.parametrize(("node", "how"), each_way(["xy2_galvo", *VITAL]))
def test_losing_a_node_of_the_driver_in_real_time(node, how, launch, ros, place, tmp_path):
    device, states = Device(), ros.listen(GalvoState, "galvo/state")
    cell = launch(
        "galvo:=xy2",
        f"galvo_address:={device.address}",
        "recoater:=none",
        "require_approval:=false",
        file=BED,
    )
    job = Background("print", write_layers(tmp_path / "part.xyl", 2, 2), "--out", "job", **place)
    ros.wait(lambda: (states and states[-1].layer == 1 and states[-1].emitting) or job.has_ended())
    pid, struck_s = cell.pid_of(node), time.time()
    os.kill(pid, signal.SIGKILL if how == "kill" else signal.SIGSTOP)
    ros.rest(3)
    if how == "freeze":
        os.kill(pid, signal.SIGCONT)
    error = job.result()["error"]
    assert VITAL.get(node, "the galvo is silent") in error or node == "supervisor", error
    print(
        f"FIGURE {node}-{how}: the beam was off after {1000 * (device.lit_until_s - struck_s):.0f} ms"
    )
    assert device.lit_until_s < struck_s + 1 and not any(device.first_gates)
    wait_until(lambda: mendcell("cell", "clear", **place).returncode == 0)
    assert mendcell_json("print", "--resume", **place)["layers_built"] == 2
