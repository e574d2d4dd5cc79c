"""Feature repairs, judged by the simulated part's true surface or by their programs."""

import dialects
import numpy as np
import pytest
import trimesh
from harness import mendcell, mendcell_json
from linuxcnc import points_along
from scipy.spatial import cKDTree
from solids import heights_above


def build(folder, *options):
    assert mendcell_json("feature", *options, "--simulate", "--out", folder)["status"] == "built"
    return np.asarray(trimesh.load(folder / "deposit.ply").vertices)


def assert_is_a_layer(heights_mm, inside_mm, wanted_mm):
    """`inside_mm` is how far each point is within the outline. A bead's own edge is round."""
    top = heights_mm[inside_mm > 0.75]
    print(f"{top.min():.2f} to {top.max():.2f} mm, {top.mean():.2f} on average, of {wanted_mm}")
    # Feedback holds the lowest of the sensors' heights, so the mean is up to half a layer above.
    assert len(top) > 500 and -0.1 < top.mean() - wanted_mm < 0.18
    assert np.abs(top - wanted_mm).max() < 0.4
    assert heights_mm[inside_mm < -0.75].max() < 0.05


def test_a_pad_is_built(tmp_path):
    x, y, z = build(tmp_path, "pad", "--corners", "0,0,14,0,0,14", "--z", 3, "--height", 1.5).T
    assert_is_a_layer(z - 3, np.minimum.reduce([x, y, (14 - x - y) / 2**0.5]), 1.5)


def test_a_rim_is_built(tmp_path):
    points = build(
        tmp_path, "rim", "--diameter", 10, "--width", 3.6, "--height", 1.5, "--at", "5,0,2"
    )
    radii = np.hypot(points[:, 0] - 5, points[:, 1])
    assert_is_a_layer(points[:, 2] - 2, np.minimum(radii - 5, 8.6 - radii), 1.5)
    assert radii.min() > 4.25


@pytest.mark.full
def test_a_shaft_is_clad_all_round_in_one_bead(tmp_path):
    options = ["shaft", "--diameter", 16, "--length", 8, "--height", 1.1]
    x, y, z = build(tmp_path, *options, "--machine", "five-axis").T
    # The end of the shaft is no part of its side.
    side = z < 15
    assert_is_a_layer(np.hypot(x, y)[side] - 8, np.minimum(z, 8 - z)[side], 1.1)
    program = (tmp_path / "program.ngc").read_text()
    assert program.count("M62 P0") <= program.count("(layer ")
    done = mendcell("feature", *options, "--out", tmp_path)
    assert done.returncode == 1 and "use a machine that tilts" in done.stderr


def plan_on_the_dome(shared, folder, height_mm):
    """Gives the dome, its middle, and the plan of a pad that is not machined."""
    file, job = shared / "data/scans/dome_scan.ply", folder / "job.toml"
    dome = trimesh.load(file).apply_scale(1000)
    x, y = dome.bounds.mean(axis=0)[:2]
    job.write_text('version = 1\nmachine = "siemens"\n[machining]\nfinish = false\n')
    where = ["--on", file, "--units=m", f"--corners={x - 60},{y - 140},{x + 140},{y + 60}"]
    how = ["--height", height_mm, "--pattern=raster", "--job", job, "--out", folder]
    return dome, (x, y), mendcell_json("feature", "pad", *where, *how)


@pytest.mark.full
def test_changes_of_power_near_the_domes_pole_do_not_whip_the_head_round(shared, tmp_path):
    _, _, plan = plan_on_the_dome(shared, tmp_path, 0.85)
    assert plan["layer_height_mm"] == pytest.approx(0.425)


@pytest.mark.full
def test_a_raster_on_the_dome_keeps_its_spacing_and_stays_on_the_surface(shared, tmp_path):
    dome, (x, y), plan = plan_on_the_dome(shared, tmp_path, 0.35)
    lines, was_on = [], False
    for move in dialects.siemens((tmp_path / "program.mpf").read_text()).moves:
        if move.beam:
            lines += [] if was_on else [[]]
            lines[-1].append(move)
        was_on = move.beam
    dense = [points_along([(move.start, move.end) for move in line], 0.05) for line in lines]
    points, numbers = np.concatenate(dense), np.repeat(np.arange(len(dense)), list(map(len, dense)))
    judges = np.flatnonzero((np.abs(points[:, :2] - [x + 40, y - 40]) < 96).all(axis=1))[::400]
    distances, near = cKDTree(points).query(points[judges], 200)
    spacings = np.where(numbers[near] != numbers[judges, None], distances, np.inf).min(axis=1)
    heights = np.abs(heights_above(dome, points[judges])) - plan["layer_height_mm"]
    leans = np.degrees(np.arccos([move.axis[2] for line in lines for move in line]))
    print(
        f"spacing {spacings.min():.3f} to {spacings.max():.3f}, off {np.abs(heights).max():.3f}, lean {leans.max():.0f}"
    )
    assert spacings == pytest.approx(0.9, rel=0.05)
    assert np.abs(heights).max() < 0.12 and leans.max() > 30
