"""info, inspect, plan and simulate, against answers that come from outside the project."""

import json
import math

import pytest
import trimesh
from harness import dent, mendcell, mendcell_json, write_plate
from linuxcnc import beads_of


def test_the_real_pit_is_the_largest_defect(real_scan):
    found = mendcell_json("inspect", real_scan, "--min-depth", 1)
    pit = found["defects"][0]
    assert math.dist(pit["centre_mm"][:2], (60.5, 103.8)) < 1
    assert pit["depth_mm"] == pytest.approx(4.0, abs=0.3)
    assert 80 <= pit["volume_mm3"] <= 105
    # Nothing at the fixture holes, the coupon or its walls.
    assert all(math.dist(other["centre_mm"], pit["centre_mm"]) < 15 for other in found["defects"])
    assert len(found["openings"]) == 2
    for word in ("shadows", "scan's edge"):
        assert any(word in warning for warning in found["warnings"])
    assert found == mendcell_json("inspect", real_scan, "--min-depth", 1)


def test_linuxcnc_reads_the_planned_beads_back(tmp_path):
    scan = write_plate(tmp_path / "die (7) %;\nM62 P0.xyz", dent)
    plan = mendcell_json("plan", scan, "--out", tmp_path / "out")
    beads = beads_of(tmp_path / "out/program.ngc")
    length_mm = sum(math.dist(bead.start, bead.end) for bead in beads)
    assert length_mm == pytest.approx(plan["path_length_mm"], abs=0.01)
    assert all(300 < bead.power_w <= 440 for bead in beads)
    heights = sorted({round(bead.end[2], 2) for bead in beads})
    assert len(heights) == plan["layers"]
    assert heights[0] < -1 + 2 * plan["layer_height_mm"]
    assert heights[-1] == 0.5


def test_simulate_repairs_the_real_pit_and_leaves_the_deposit(real_scan, tmp_path):
    result = mendcell_json("simulate", real_scan, "--roi", "56,96,70,112", "--out", tmp_path)
    assert result["status"] == "repaired"
    assert result["missing_after_mm3"] < 0.02 * result["missing_before_mm3"]
    again = mendcell_json("inspect", tmp_path / "deposit.ply", "--min-depth", 1)
    assert again["defects"] == []


def test_a_sound_scan_says_so_and_deposits_nothing(tmp_path):
    scan = write_plate(tmp_path / "sound.xyz")
    for command in ("plan", "simulate"):
        done = mendcell(command, scan, "--out", tmp_path / command)
        assert done.returncode == 0 and "No damage" in done.stdout
        assert beads_of(tmp_path / command / "program.ngc") == []


def test_an_unfinished_repair_exits_with_1(tmp_path):
    scan = write_plate(tmp_path / "dent.xyz", dent)
    done = mendcell("simulate", scan, "--plant", "absorptivity=0.1", "--json")
    assert (done.returncode, json.loads(done.stdout)["status"]) == (1, "incomplete")
    done = mendcell("simulate", scan, "--plant", "powder=0", "--json")
    assert (done.returncode, json.loads(done.stdout)["status"]) == (1, "failed")
    assert "no powder" in done.stderr


def test_an_earlier_job_is_moved_aside(tmp_path):
    scan, out = write_plate(tmp_path / "dent.xyz", dent), tmp_path / "out"
    assert mendcell_json("simulate", scan, "--plant", "powder=0.2", "--out", out)["passes"] > 1
    mendcell_json("plan", scan, "--out", out)
    assert sorted(path.name for path in out.iterdir()) == [
        "SHA256SUMS",
        "earlier-1",
        "missing.amf",
        "plan.ampf",
        "program.ngc",
        "report.html",
        "setup.html",
        "slices.amsf",
    ]
    assert (out / "earlier-1/program-pass2.ngc").exists()


def test_the_users_own_part_stl_is_neither_moved_nor_replaced(tmp_path):
    scan, own = write_plate(tmp_path / "dent.xyz", dent, half_mm=4), tmp_path / "part.stl"
    saved = trimesh.creation.box().export(own)
    warnings = mendcell_json("simulate", scan, "--out", tmp_path)["warnings"]
    assert own.read_bytes() == saved and "part.stl is not written" in " ".join(warnings)


@pytest.mark.parametrize("command", [["plan"], ["simulate"], ["demo", "--scan"]])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        (b"", "empty"),
        (b"FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nPOINTS 9\nDATA binary\n1234", "cut off"),
        (b"1 2 3\n4 5 6\n7 8 0\n", "too few points"),
    ],
)
def test_a_bad_file_is_named_and_nothing_is_written(tmp_path, command, content, cause):
    scan = tmp_path / "broken.pcd"
    if content is not None:
        scan.write_bytes(content)
    done = mendcell(*command, scan, "--out", tmp_path / "out")
    assert done.returncode == 1
    assert "broken.pcd" in done.stderr and cause in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("options", "code", "cause"),
    [
        (["--min-depth", "-1"], 2, "--min-depth"),
        (["--min-depth", "nan"], 2, "not a number"),
        (["--roi", "1,2,3"], 2, "an X and a Y"),
        (["--roi", "0,0,4,4,4,0,0,4"], 2, "crosses itself"),
        (["--roi", "-90,-90,-80,-80"], 1, "too few points in the region"),
        (["--units", "cubits"], 2, "not a unit"),
        (["--up", "0,0,0"], 2, "not all zero"),
        (["--pattern", "paisley"], 2, "not a pattern"),
        (["--material", "cheese"], 1, "no such material"),
        (["--machine", "loom"], 1, "no such machine"),
    ],
)
def test_a_bad_option_is_explained(tmp_path, options, code, cause):
    scan = write_plate(tmp_path / "dent.xyz", dent)
    done = mendcell("plan", scan, "--out", tmp_path / "out", *options)
    assert done.returncode == code and cause in done.stderr
    assert not (tmp_path / "out").exists()
