"""Whole hybrid repairs on the graph, judged by the rescan and by the simulated part's true surface."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import shop_parts
import trimesh
from harness import dent, mendcell, mendcell_json, read_bag, seconds, wait_until, write_plate
from linuxcnc import interpret
from mendcell_msgs.msg import Tool
from scipy.spatial import KDTree
from solids import heights_above


def repair(folder, machine, *options, env=None):
    given = [*options, "--machine", machine, "--out", folder]
    result = mendcell_json("demo", *given, env=env, deadline_s=3000)
    assert result["status"] == "repaired" and result["deviation_mm"] <= 0.1
    stages = [status.stage for status in read_bag(folder / "bag")["/cell/status"]]
    stages = [stage for last, stage in zip([None, *stages], stages, strict=False) if stage != last]
    start = stages.index("planning")
    assert stages[start : start + 5] == [
        "planning",
        "machining",
        "depositing",
        "machining",
        "scanning",
    ]
    print(f"the rescan is within {result['deviation_mm']:.3f} mm after {result['passes']} passes")
    return np.asarray(trimesh.load(folder / "deposit.ply").vertices)


def assert_within_tolerance(heights_mm):
    print(f"the true surface is from {heights_mm.min():.3f} to {heights_mm.max():.3f} mm")
    assert len(heights_mm) > 10000 and np.abs(heights_mm).max() <= 0.1


def test_a_dent_is_prepared_filled_and_machined_flush(domain, tmp_path):
    scan = write_plate(tmp_path / "dent.xyz", dent, half_mm=6)
    points = repair(tmp_path, "fanuc", "--scan", scan, env=domain)
    assert_within_tolerance(points[:, 2])


@pytest.mark.parametrize("machine", ["five-axis", "kuka"])
@pytest.mark.full
def test_the_worn_shaft(machine, shared, truths, domain, tmp_path):
    scan = shared / "cases/worn_shaft.ply"
    found = mendcell_json("inspect", scan)
    mendcell_json("simulate", scan, "--dry-run", "--out", tmp_path / "before")
    before = trimesh.load(tmp_path / "before/deposit.ply").vertices
    # The part is as rough as the scan that it is made from, with pits of 0.1 mm on its steep sides.
    x, y, _ = centre = found["defects"][0]["centre_mm"]
    region = f"--roi={x - 12},{y - 12},{x + 12},{y + 12}"
    points = repair(tmp_path, machine, "--scan", scan, region, env=domain)
    in_damage = np.linalg.norm(points - centre, axis=1) < 8
    points = points[in_damage | (KDTree(before).query(points)[0] > 0.001)]
    radii = np.linalg.norm(
        np.cross(points - found["surface"]["centre_mm"], truths[scan.name]["axis"]), axis=1
    )
    assert_within_tolerance(radii - truths[scan.name]["radius_mm"])


@pytest.mark.full
@pytest.mark.parametrize("machine", ["five-axis", "kuka"])
def test_the_chipped_blade(machine, shared, truths, tmp_path):
    scan, nominal = shared / "cases/chipped_part.ply", shared / "data/cad/turbine_blade.ply"
    upright = ["--nominal", nominal, "--place", "upright"]
    pose = mendcell_json("plan", scan, *upright, "--out", tmp_path / "plan")["scan_to_program"]
    blade = trimesh.load(nominal).apply_transform(
        pose @ np.linalg.inv(truths[scan.name]["scan_to_nominal"])
    )
    points = repair(tmp_path, machine, "--scan", scan, *upright)
    assert_within_tolerance(heights_above(blade, points[points[:, 2] > -15]))
    assert points[:, 2].max() == pytest.approx(blade.bounds[1, 2], abs=0.1)


@pytest.mark.full
def test_a_preheated_part_cools_on_the_graph_before_it_is_cut(domain, tmp_path):
    scan = write_plate(tmp_path / "dent.xyz", dent, half_mm=6)
    (tmp_path / "job.toml").write_text('version = 1\nmachine = "fanuc"\n[heat]\npreheat_c = 300')
    given = ["--scan", scan, "--job", tmp_path / "job.toml", "--out", tmp_path / "job"]
    assert mendcell_json("demo", *given, env=domain)["status"] == "repaired"
    bag = read_bag(tmp_path / "job/bag")
    waits_s = [seconds(status) for status in bag["/cell/status"] if "to cool" in status.detail]
    seen_c = [one.temperature_c for one in bag["/process/estimate"] if waits_s[0] < seconds(one)]
    cut_s = next(
        seconds(state)
        for state in bag["/motion/state"]
        if seconds(state) > waits_s[0] and state.running and state.tool.kind != Tool.NOZZLE
    )
    at_cut = [one for one in bag["/process/estimate"] if seconds(one) < cut_s][-1]
    assert seen_c[0] > 300 and at_cut.temperature_c < 65


@pytest.mark.full
def test_a_dry_run_on_the_graph_moves_the_head_and_never_arms(domain, tmp_path):
    write_plate(tmp_path / "dent.xyz", dent, half_mm=4)
    (tmp_path / "job.toml").write_text('version = 1\nscan = "dent.xyz"\nmachine = "five-axis"\n')
    mendcell_json(
        "demo", "--job", tmp_path / "job.toml", "--dry-run", "--out", tmp_path, env=domain
    )
    assert json.loads((tmp_path / "result.json").read_text())["status"] == "dry_run"
    bag = read_bag(tmp_path / "bag")
    assert max(state.layer for state in bag["/motion/state"]) >= 4
    assert not any(permit.granted for permit in bag["/safety/permit"])
    assert not any(move.beam_on for move in interpret(tmp_path / "program.ngc")[0])


@pytest.mark.full
@pytest.mark.parametrize(("name", "material"), [("leading_edge", "ti-6al-4v"), ("journal", "316l")])
def test_a_case_that_faces_sideways_is_repaired(name, material, shared, domain, tmp_path):
    shop_parts.write(shared, tmp_path, 1, [name])
    case = tmp_path / name
    given = ["--scan", case / "damaged.stl", "--nominal", case / "cad.stl", "--material", material]
    points = repair(tmp_path / "job", "five-axis", *given, env=domain)
    sound = shop_parts.catalogue(shared, "make").as_scene(trimesh.load_mesh(case / "sound.stl"))
    assert_within_tolerance(sound.compute_distance(points.astype("f4")).numpy())


@pytest.mark.full
def test_a_crack_over_a_dies_rim_is_cut_out_checked_and_filled(shared, domain, tmp_path):
    shop_parts.write(shared, tmp_path, 1, ["forging_die"])
    die, job = tmp_path / "forging_die/sound.stl", tmp_path / "job.toml"
    job.write_text(f"version = 1\n{shop_parts.RIM_CRACK}")
    given = ["--scan", die, "--job", job, "--roi=-22,-12,14,24"]
    points = repair(tmp_path / "job", "five-axis", *given, env=domain)
    result = json.loads((tmp_path / "job/result.json").read_text())
    assert [(one["passed"], one["simulated"]) for one in result["penetrant"]] == [(True, True)]
    sound = shop_parts.catalogue(shared, "make").as_scene(trimesh.load_mesh(die))
    assert_within_tolerance(sound.compute_distance(points.astype("f4")).numpy())


@pytest.mark.full
def test_a_groove_is_filled_only_once_the_operator_says_that_the_crack_is_gone(domain, tmp_path):
    scan, job = write_plate(tmp_path / "plate.xyz", half_mm=7), tmp_path / "job.toml"
    job.write_text(
        "version = 1\n[[excavate]]\npath_mm = [[0, 0, 0], [1, 0, 0]]\ndepth_mm = 0.2\nstep_mm = 0.2"
    )
    given = ["--scan", scan, "--job", job, "--machine", "fanuc", "--out", tmp_path / "job"]
    with ThreadPoolExecutor(1) as pool:
        demo = pool.submit(mendcell_json, "demo", *given, "penetrant_fails:=-1", env=domain)
        for word in ("cracked", "sound"):
            wait_until(
                lambda word=word: demo.done() or mendcell("cell", word, env=domain).returncode == 0
            )
    checks = [(one["passed"], one["simulated"]) for one in demo.result()["penetrant"]]
    assert checks == [(False, False), (True, False)] and demo.result()["verdict"] == "accepted"


@pytest.mark.full
@pytest.mark.parametrize("filler", [["--buffer=in625"], ["--wire"]], ids=["buffer", "wire"])
def test_a_face_is_clad(filler, domain, tmp_path):
    trimesh.creation.box(bounds=[[-8, -7, -8], [8, 7, 0]]).export(tmp_path / "block.stl")
    given = ["--face=0,0,0", "--thickness=1.2", "--base=1018", "--material=316l", *filler]
    result = mendcell_json(
        "demo", "--scan", tmp_path / "block.stl", *given, "--out", tmp_path / "job", env=domain
    )
    x, y, z = np.asarray(trimesh.load(tmp_path / "job/deposit.ply").vertices).T
    top_mm = z[(abs(x) < 6) & (abs(y) < 5) & (z > -1)]
    print(f"the layer is truly from {top_mm.min():.2f} to {top_mm.max():.2f} mm")
    assert result["status"] == "clad" and np.mean(abs(top_mm / 1.2 - 1) < 0.2) > 0.95
