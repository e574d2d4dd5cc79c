"""The groups of `./cell test GROUP`. Once built, most take under 20 minutes on two cores.

The hybrid repairs, the memory tests and the colcon install take up to about 30.

A test belongs to the first group with a pattern that its id begins with, from after "/test_".
Run this file to list the names.
"""

from fnmatch import fnmatchcase

GROUPS = {
    "files": ["formats", "import", "commands", "thread", "stored", "records", "dialects", "haas"],
    "programs": ["programs"],
    "layout": ["layout"],
    "shop-files": ["shop_files"],
    "inspection": ["inspection", "scanner"],
    "verdict": ["verdict", "resuming"],
    "planning": ["planning", "features", "slicing", "schedule", "beads"],
    "catalogue-rings": [f"repairs.py::*[[]{case}*" for case in ("journal", "seal", "valve")],
    "catalogue": ["repairs.py::test_a_case"],
    "repairs": ["repairs"],
    "robot-repairs": ["robot_cells.py::test_a_case"],
    "robots": ["robot_cells", "robot_programs"],
    "no-cad-catalogue": ["no_cad.py::test_a_case"],
    "no-cad": ["no_cad", "cracks"],
    "die-overlay": ["cladding.py::test_the_die*overlay"],
    "die-undercut": ["cladding.py::test_the_die"],
    "cladding": ["cladding"],
    "metallurgy": ["metallurgy"],
    "paperwork": ["paperwork", "tray"],
    "console": ["console", "workbench"],
    "thermal": ["thermal"],
    "control": ["control", "meltpool", "closed_loop", "pulses", "wire"],
    "graph": ["graph", "demo", "launch", "doctor", "operator", "mtconnect"],
    "hybrid-shaft": ["hybrid.py::test_the_worn_shaft"],
    "hybrid-journal": ["hybrid.py::test_a_case*journal"],
    "hybrid-catalogue": ["hybrid.py::test_a_case", "hybrid.py::test_a_crack"],
    "hybrid": ["hybrid"],
    "five-axis-journal": ["drivers_linuxcnc.py::test_the_five_axis*journal"],
    "five-axis": ["drivers_linuxcnc.py::test_the_five_axis"],
    "bags": ["bags"],
    "network": ["network"],
    "drivers": ["drivers"],
    "conformance": ["conformance"],
    "node-faults": ["faults.py::test_losing_a_vital_node"],
    "bystander-faults": ["faults.py::test_losing_a_bystander"],
    "process-faults": ["faults"],
    "galvo-faults": ["galvo_cell.py::test_losing", "galvo_cell.py::test_a_simulated_fault"],
    "powder-bed": ["powder_bed", "supports", "listening", "galvo_cell"],
    "memory": ["memory"],
    "examples": ["manual.py::test_the_commands_work?examples"],
    "manual": ["manual"],
    "install-cargo": ["install.py::test_cargo"],
    "install-colcon": ["install.py::test_colcon"],
    "install": ["install"],
}


def group_of(test_id):
    name = test_id.partition("/test_")[2]
    for group, patterns in GROUPS.items():
        if any(fnmatchcase(name, f"{pattern}*") for pattern in patterns):
            return group
    raise LookupError(f"{test_id} is in no group; add it to tests/support/groups.py")


if __name__ == "__main__":
    print(*GROUPS)
