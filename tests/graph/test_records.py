"""No record is lost: to a full disk, a kill, a second job, or a command that writes over it."""

import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from harness import ROOT, Background, dent, mendcell, mendcell_json, wait_until, write_plate
from mendcell_msgs.msg import CellStatus, LaserState

# Long enough to be caught in the act.
LONG_WALL = ["simulate", "--wall", "60,60"]


@pytest.fixture
def small_disk(tmp_path):
    """Mounts a disk of a given size at tmp_path/disk, in a mount namespace that it gives the way into."""
    if os.geteuid() != 0:
        pytest.skip("mounting a small disk needs root")
    holders = []

    def mount(size):
        (tmp_path / "disk").mkdir()
        script = f"mount -t tmpfs -o size={size} tmpfs disk && exec cat"
        command = ["unshare", "--mount", "sh", "-c", script]
        holders.append(subprocess.Popen(command, cwd=tmp_path, stdin=subprocess.PIPE))
        wait_until(lambda: Path(f"/proc/{holders[0].pid}/comm").read_text() == "cat\n")
        return Path(f"/proc/{holders[0].pid}/root{tmp_path}/disk")

    yield mount
    for holder in holders:
        holder.communicate()


def has_logged_beam(folder):
    log = folder / "live.jsonl"
    return log.exists() and log.read_text().count('"sample"') > 20


def logged_sample(folder):
    """An early line of the log, and its place as `trace` takes it."""
    lines = (folder / "live.jsonl").read_text().splitlines()
    entry = json.loads([line for line in lines if line.startswith('{"sample"')][10])
    return entry, ",".join(map(str, entry["sample"]["place_mm"]))


def fill(disk):
    subprocess.run(
        ["sh", "-c", "cat /dev/zero >filler"], cwd=disk, capture_output=True, check=False
    )


def test_a_disk_with_no_room_for_the_record_is_refused_before_the_beam(
    small_disk, start_cell, ros, domain
):
    disk = small_disk("700k")
    start_cell()
    beam = ros.listen(LaserState, "sim/beam")
    done = mendcell("repair", "--out", disk / "job", env=domain)
    ros.rest(0.5)
    assert done.returncode == 1 and "has no room for the job's record" in done.stderr
    assert not any(state.emitting for state in beam)
    assert json.loads((disk / "job/result.json").read_text())["passes"] == 0


def test_a_disk_that_fills_stops_the_beam_and_still_gets_the_record(small_disk, start_cell, domain):
    disk = small_disk("40m")
    start_cell("speed:=2")
    job = Background("repair", "--out", disk / "job", env=domain, cwd=None)
    wait_until(lambda: has_logged_beam(disk / "job") or job.has_ended())
    _, place = logged_sample(disk / "job")
    fill(disk)
    result = job.result()
    assert result["verdict"] == "rejected" and "No space left" in result["error"]
    assert not mendcell_json("verify", disk / "job")["partial"]
    assert mendcell_json("trace", disk / "job", place)["power_w"] > 100


@pytest.fixture
def running(tmp_path):
    """A simulation that has begun to deposit, with its folder at tmp_path/job."""
    job = Background(*LONG_WALL, "--out", "job", env={}, cwd=tmp_path)
    wait_until(lambda: has_logged_beam(tmp_path / "job"))
    job.process.send_signal(signal.SIGSTOP)
    yield job
    job.process.kill()
    job.process.wait()


def test_a_killed_job_leaves_a_true_record_that_is_called_partial(running, tmp_path):
    running.process.kill()
    running.process.wait()
    with (tmp_path / "job/live.jsonl").open("a") as log:
        log.write('{"sample":{"pa')
    done = mendcell("verify", tmp_path / "job", "--json")
    assert done.returncode == 1 and "is partial" in done.stderr
    assert json.loads(done.stdout)["partial"]
    laid, not_reached = (mendcell_json("trace", tmp_path / "job", f"-29,0,{z}") for z in (0.2, 59))
    assert laid["power_w"] > 100 and "power_w" not in not_reached
    assert "partial" in laid["warnings"][0]
    assert "this record is partial" in (tmp_path / "job/report.html").read_text()


def test_a_dark_reading_does_not_hide_the_power_that_laid_a_bead(running, tmp_path):
    running.process.kill()
    running.process.wait()
    entry, place = logged_sample(tmp_path / "job")
    entry["sample"]["reading"]["power_w"] = 0.0
    log = tmp_path / "job/live.jsonl"
    run, rest = log.read_text().split("\n", 1)
    log.write_text("\n".join([run, json.dumps(entry), rest]))
    assert mendcell_json("trace", tmp_path / "job", place)["power_w"] > 100


@pytest.mark.parametrize("command", ["simulate", "plan", "inspect"])
def test_a_folder_that_is_in_use_is_refused(command, running, tmp_path):
    before = sorted(os.listdir(tmp_path / "job"))
    done = mendcell(command, write_plate(tmp_path / "dent.xyz", dent), "--out", tmp_path / "job")
    assert done.returncode == 1 and "another job is using it" in done.stderr
    assert sorted(os.listdir(tmp_path / "job")) == before


def test_a_live_jobs_folder_is_refused(start_cell, ros, domain, tmp_path):
    start_cell("require_approval:=true")
    statuses = ros.listen(CellStatus, "cell/status")
    job = Background("repair", "--out=job", env=domain, cwd=tmp_path)
    ros.wait(lambda: statuses and statuses[-1].stage == CellStatus.AWAITING_APPROVAL)
    assert "another job" in mendcell("plan", "dent.xyz", "--out=job", cwd=tmp_path).stderr
    mendcell_json("cell", "reject", env=domain)
    assert job.result()["status"] == "cancelled"
    mendcell_json("plan", "dent.xyz", "--out=job", cwd=tmp_path)


@pytest.fixture
def shop(tmp_path, monkeypatch):
    """A folder with a sealed plan, settings of several kinds, and measured beads."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "config/materials/h13.toml", "h13.toml")
    shutil.copy(ROOT / "config/machines/linuxcnc.toml", "machine.toml")
    shutil.copy(ROOT / "config/tuning.toml", "tuning.toml")
    mendcell_json("plan", write_plate(Path("dent.xyz"), dent), "--out", "job")
    shutil.copy("job/program.ngc", "old.ngc")
    os.link("h13.toml", "link.toml")
    rows = [
        f"{power},{speed},{powder},{0.5 + power / 400 - speed / 50},{powder / speed / 3}"
        for power in (300, 400, 500)
        for speed in (8, 12)
        for powder in (9, 14)
    ]
    Path("beads.csv").write_text("power_w,speed_mm_s,powder_g_min,width_mm,height_mm\n")
    with Path("beads.csv").open("a") as table:
        table.write("\n".join(rows))
    Path("notes.ampf").write_text("Ring the customer.\n")


BEADS = "calibrate --beads beads.csv"


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (f"{BEADS} --material h13.toml --out h13.toml", "not replaced"),
        (f"{BEADS} --material h13.toml --out link.toml", "not replaced"),
        (f"{BEADS} --machine machine.toml --out machine.toml", "not replaced"),
        (f"{BEADS} --out tuning.toml", "it is not a calibration file"),
        (f"{BEADS} --out beads.csv", "not replaced"),
        ("import old.ngc --out job/plan.ampf", "it is a sealed file"),
        ("import old.ngc --out notes.ampf", "it holds other text"),
        ("slice job/missing.amf --layer 0.3 --out job/program.ngc", "it is a sealed file"),
        ("simulate --wall 20,0.4 --tuning tuning.toml --teach tuning.toml", "it is an input"),
    ],
)
def test_no_command_replaces_an_input_a_sealed_file_or_another_kind(command, cause, shop):
    file = Path(command.split()[-1])
    before, done = file.read_bytes(), mendcell(*command.split())
    assert done.returncode == 1 and file.name in done.stderr and cause in done.stderr
    assert file.read_bytes() == before


@pytest.mark.parametrize(
    "command", [f"{BEADS} --out fit.toml", "import old.ngc --out old.ampf", "export job --out vtu"]
)
def test_a_command_replaces_its_own_earlier_output(command, shop):
    assert mendcell_json(*command.split()) == mendcell_json(*command.split())


@pytest.mark.full
def test_a_hiccup_of_the_recorder_is_charged_to_one_job(start_cell, ros, domain, tmp_path):
    cell, place = start_cell("record:=bag", "speed:=3"), {"env": domain, "cwd": tmp_path}
    statuses, recorder = ros.listen(CellStatus, "cell/status"), cell.pid_of("recorder")
    job = Background("repair", **place)
    ros.wait(lambda: statuses and statuses[-1].stage == CellStatus.SCANNING)
    os.kill(recorder, signal.SIGSTOP)
    ros.rest(1.5)
    os.kill(recorder, signal.SIGCONT)
    assert any("recorder reported: it was held up" in line for line in job.result()["warnings"])
    reports = ros.listen(DiagnosticArray, "diagnostics")
    ros.wait(lambda: any("earlier, it was held up" in one.status[0].message for one in reports))
    assert not any(
        "recorder" in line for line in Background("repair", **place).result()["warnings"]
    )
