"""Whole faces are clad, and judged by their programs or by the simulated part's true surface."""

import json
import re

import numpy as np
import pytest
import trimesh
from harness import ROOT, assert_valid, mendcell, mendcell_json, write_plate
from linuxcnc import bead_points, beads_of
from manifold3d import Manifold
from scipy.spatial import cKDTree
from solids import heights_above


def saved(solid, file):
    mesh = solid.to_mesh()
    trimesh.Trimesh(mesh.vert_properties, mesh.tri_verts).export(file)
    return file


def plate(folder, size=(20, 16)):
    block = Manifold.cube([*size, 8]).translate([0, 0, -8])
    hole = Manifold.cylinder(20, 3, quality=64).translate([12, 8, -10])
    return saved(block - hole, folder / "plate.stl")


def shaft(folder):
    parts = [Manifold.cylinder(length, r, quality=180) for length, r in [(26, 8), (8, 10)]]
    return saved(parts[0] + parts[1], folder / "shaft.stl")


def pocket(folder):
    """A pocket with drafted walls and a round fillet, which no one direction can clad."""
    balls = [
        Manifold.sphere(r, 48).translate([x, 0, z]) for x in (-4, 4) for r, z in [(4, -2), (6, 9)]
    ]
    block = Manifold.cube([30, 22, 12]).translate([-15, -11, -12])
    return saved(block - Manifold.batch_hull(balls), folder / "pocket.stl")


def dome(folder):
    ball = Manifold.sphere(24, 192).translate([0, 0, -24])
    return saved(ball ^ Manifold.cube([18, 18, 9]).translate([-9, -9, -9]), folder / "dome.stl")


def true_surface(folder):
    return np.asarray(trimesh.load(folder / "deposit.ply").vertices)


def test_a_face_is_covered_round_its_hole_and_up_to_its_edges(tmp_path):
    result = mendcell_json(
        "clad", plate(tmp_path), "--face=2,2,0", "--thickness=1", "--out", tmp_path
    )
    assert result["layers"] == 3 and not result["warnings"] and result["defects"] == []
    x, y, z = bead_points(tmp_path / "program.ngc", 0.1).T
    assert np.unique(z.round(3)) == pytest.approx([1 / 3, 2 / 3, 1], abs=1e-3)
    assert 0 < min(x.min(), y.min(), 20 - x.max(), 16 - y.max()) < 0.3
    assert 3 < np.hypot(x - 12, y - 8).min() < 3.3
    face = np.mgrid[0:20:0.2, 0:16:0.2].reshape(2, -1).T
    face = face[np.hypot(*(face - [12, 8]).T) > 3]
    assert cKDTree(np.column_stack([x, y])[z > 0.9]).query(face)[0].max() < 0.75


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--face=2,2,9", "--thickness=1"], "there is no face at x 2.0, y 2.0, z 9.0"),
        (["--face=0,8,-4", "--thickness=1"], "use a machine that tilts"),
        (["--face=2,2,0"], "thickness_mm"),
        ([], "give --face and --thickness"),
        (["--face=2,2,0", "--thickness=1", "--undercut"], "a machine with a ball cutter"),
        (["--face=2,2,0", "--thickness=1", "--base=4140", "--material=ti-6al-4v"], "does not weld"),
        (["--face=2,2,0", "--thickness=1", "--material=grey-iron"], "only a base metal"),
    ],
)
def test_what_cannot_be_clad_gets_no_program(options, words, tmp_path):
    done = mendcell("clad", plate(tmp_path), *options, "--out", tmp_path / "out")
    assert done.returncode == 1 and words in done.stderr
    assert not list(tmp_path.glob("out/program*"))


def test_a_scanned_face_ends_at_its_step(tmp_path):
    scan = write_plate(tmp_path / "step.xyz", lambda x, y: -np.clip(2 * (x - 3), 0, 3))
    mendcell_json("clad", scan, "--face=-3,0,0", "--thickness=0.7", "--out", tmp_path)
    x, y, z = bead_points(tmp_path / "program.ngc", 0.2).T
    assert 2 < x.max() < 3.3 and x.min() < -7 and np.ptp(y) > 14
    assert z.max() == pytest.approx(0.7, abs=0.06)


def test_a_no_weld_zone_is_left_bare(tmp_path):
    job = "version = 1\n[clad]\nfaces_mm = [[2, 2, 0]]\nthickness_mm = 0.4\n"
    (tmp_path / "job.toml").write_text(job + "[[no_weld]]\nbox_mm = [[0, 0, -1], [5, 5, 2]]\n")
    mendcell_json("clad", plate(tmp_path), "--job", tmp_path / "job.toml", "--out", tmp_path)
    x, y, _ = bead_points(tmp_path / "program.ngc", 0.1).T
    assert 0.75 < np.hypot(np.maximum(x - 5, 0), np.maximum(y - 5, 0)).min() < 2.2


def test_a_buffer_comes_from_the_second_feeder(tmp_path):
    metals = ["--base=grey-iron", "--material=stellite-6"]
    given = ["clad", plate(tmp_path), "--face=2,2,0", "--thickness=1.2", *metals, "--out", tmp_path]
    assert any("lay a buffer" in warning for warning in mendcell_json(*given)["warnings"])
    result = mendcell_json(*given, "--buffer=in625")
    assert not any("lay a buffer" in warning for warning in result["warnings"])
    assert any("315 °C is advised" in warning for warning in result["warnings"])
    first, rest = (tmp_path / "program.ngc").read_text().split("(layer 2)")
    assert first.rindex("M65 P3") < first.index("M64 P3") < first.index("M62 P0")
    assert rest.index("M65 P1") < rest.index("M65 P3") < rest.index("M64 P1") < rest.index("M62 P0")
    assert_valid(ROOT / "config/schemas/ampf.xsd", tmp_path / "plan.ampf")
    mendcell_json("post", tmp_path / "plan.ampf", "--machine=linuxcnc", "--out", tmp_path / "again")
    assert "M64 P3" in (tmp_path / "again/program.ngc").read_text()


def test_the_first_layer_is_kept_in_its_band_of_dilution(tmp_path):
    given = [
        "clad",
        plate(tmp_path),
        "--face=2,2,0",
        "--thickness=1",
        "--base=1018",
        "--out",
        tmp_path,
    ]
    for band in ([0.05, 0.3], [0.12, 0.22]):
        job = tmp_path / "job.toml"
        job.write_text(f"version = 1\n[heat]\ndilution = {band}\npower = 'constant'\n")
        least, most = mendcell_json(*given, "--job", job)["dilution"]
        first = beads_of(tmp_path / "program.ngc")[0]
        flow = re.search(r"M68 E1 Q([1-9][.\d]*)", (tmp_path / "program.ngc").read_text())[1]
        setting = [
            f"--power={first.power_w}",
            f"--speed={first.feed_mm_min / 60}",
            f"--powder={flow}",
        ]
        assert band[0] < least <= most < band[1]
        assert mendcell_json("bead", "--base=1018", *setting)["dilution"] == pytest.approx(
            most, abs=1e-3
        )
    page = (tmp_path / "report.html").read_text()
    assert "heat-affected zone" in page and "from 800 to 500" in page
    job.write_text("version = 1\n[heat]\ndilution = [0.9, 0.95]\n")
    assert "90 to 95% is wanted" in mendcell(*given, "--job", job).stderr


def clad(part, face, out, *options):
    done = mendcell(
        "simulate",
        part,
        f"--face={face}",
        "--thickness=1",
        *options,
        "--out",
        out,
        "--json",
        deadline_s=3000,
    )
    result = json.loads(done.stdout)
    print(
        "FIGURE",
        part.stem,
        options,
        result.get("error"),
        result.get("verdict"),
        result.get("cladding"),
    )
    return result


CASES = {
    "plate": (plate, "2,2,0", "linuxcnc"),
    "dome": (dome, "0,0,0", "five-axis"),
    "shaft": (shaft, "8,0,16", "five-axis"),
    "pocket": (pocket, "0,0,-6", "five-axis"),
}


def heights_over(places, normals, surface):
    rays = places[:, None] + np.arange(-1.5, 3, 0.02)[:, None] * normals[:, None]
    gaps_mm, nearest = cKDTree(surface).query(rays, distance_upper_bound=1)
    nearest = surface[nearest[np.arange(len(places)), gaps_mm.argmin(axis=1)]]
    return np.einsum("ij,ij->i", nearest - places, normals)


def true_heights(mesh, face, surface):
    """The true surface's height over places on a face, and how far each place is from its border."""
    feet = trimesh.triangles.closest_point(mesh.triangles, np.tile(face, (len(mesh.faces), 1)))
    seed = np.linalg.norm(feet - face, axis=1).argmin()
    smooth = mesh.face_adjacency[mesh.face_adjacency_angles < np.radians(35)]
    groups = trimesh.graph.connected_components(smooth, nodes=np.arange(len(mesh.faces)))
    picked = mesh.submesh([next(group for group in groups if seed in group)], append=True)
    places, triangles = trimesh.sample.sample_surface(picked, 4000, seed=0)
    ends = picked.vertices[
        picked.edges_sorted[trimesh.grouping.group_rows(picked.edges_sorted, require_count=1)]
    ]
    border = np.linspace(ends[:, 0], ends[:, 1], 100).reshape(-1, 3)
    heights_mm = heights_over(places, picked.face_normals[triangles], surface)
    return heights_mm, cKDTree(border).query(places)[0]


@pytest.mark.parametrize(
    "name", ["plate", *(pytest.param(one, marks=pytest.mark.full) for one in list(CASES)[1:])]
)
def test_a_layer_is_of_even_thickness(name, tmp_path):
    make, face, machine = CASES[name]
    part = make(tmp_path)
    result = clad(part, face, tmp_path / "out", "--machine", machine)
    heights_mm, inside_mm = true_heights(
        trimesh.load_mesh(part), np.array(face.split(","), float), true_surface(tmp_path / "out")
    )
    share = np.mean(abs(heights_mm[inside_mm > result["cladding"]["rim_mm"]] - 1) < 0.2)
    print(
        f"FIGURE truly {share:.1%} within 20%, and {np.mean(abs(heights_mm - 1) < 0.2):.1%} with the rim"
    )
    assert result["cladding"]["thickness"]["within_share"] < share + 0.02
    assert result["verdict"] != "accepted" or share > 0.995
    # The nozzle cannot lean enough for the pocket's steepest walls, and the job says so.
    status, least = ("incomplete", 0.92) if name == "pocket" else ("clad", 0.95)
    assert result["status"] == status and share > least


@pytest.mark.parametrize("name", CASES)
@pytest.mark.full
def test_an_undercut_face_is_machined_back_to_size(name, tmp_path):
    make, face, _ = CASES[name]
    part = make(tmp_path)
    result = clad(part, face, tmp_path / "out", "--machine=five-axis", "--undercut")
    mesh, surface = trimesh.load_mesh(part), true_surface(tmp_path / "out")
    share = np.mean(abs(true_heights(mesh, np.array(face.split(","), float), surface)[0]) < 0.1)
    worst_mm = abs(heights_above(mesh, surface)).max()
    print(f"FIGURE truly {share:.1%} within 0.1 mm, and {worst_mm:.2f} mm off at worst")
    assert result["verdict"] != "accepted" or worst_mm < 0.1
    assert result["status"] == "clad" and share > 0.95


@pytest.mark.full
@pytest.mark.parametrize("undercut", [[], ["--undercut"]], ids=["overlay", "undercut"])
def test_the_die_is_clad(undercut, shared, tmp_path):
    part, face = shared / "data/cad/conrod_die.stl", "50.8,178,12.7"
    result = clad(part, face, tmp_path, "--units=in", "--machine=five-axis", *undercut)
    mesh = trimesh.load_mesh(part).apply_scale(25.4)
    # The file has cracks and flipped facets. The impression is all that is off the block's sides.
    places, triangles = trimesh.sample.sample_surface(mesh, 40_000, seed=0)
    rim_mm = 0 if undercut else result["cladding"]["rim_mm"]
    inside = (places > mesh.bounds[0] + 1e-3) & (places < mesh.bounds[1] - rim_mm - 1e-3)
    places, normals = places[inside.all(axis=1)], mesh.face_normals[triangles[inside.all(axis=1)]]
    heights_mm = heights_over(
        places, normals * np.sign(normals[:, 2:] + 1e-6), true_surface(tmp_path)
    )
    share = np.mean(abs(heights_mm) < 0.1 if undercut else abs(heights_mm - 1) < 0.2)
    print(f"FIGURE truly {share:.1%} within its band; {len(result['unresolved'])} are listed")
    if undercut:
        assert share > 0.95 and np.mean(heights_mm < -0.5) < 0.005
    claimed = result["cladding"]["size" if undercut else "thickness"]["within_share"]
    # The nozzle cannot reach the floor of the ring's groove, and the job says so.
    assert result["verdict"] == "rejected" and "cannot reach" in " ".join(result["warnings"])
    assert 0.5 < claimed < share + 0.03
