"""Fixtures for tests that use mendcell as its users do: through install/, from outside."""

import fcntl
import json
import os
import tempfile
from pathlib import Path

import pytest
from bench_top import BenchTop
from browser import new_page
from freezes import exit_if_frozen
from groups import GROUPS, group_of
from harness import ROOT, Cell, RosClient, dent, write_plate
from mendcell_msgs.msg import CellStatus
from pauses import RerunAfterPause

# Demos take the lowest free domains, so tests keep clear of those.
TEST_DOMAINS = range(40, 100)
# A test that uses one of these starts nodes, whose watchdogs need the cores to themselves.
LIVE_FIXTURES = {"new_domain", "terminal"}


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="also run the long tests")
    parser.addoption("--group", choices=GROUPS, help="run all of one group, long tests included")


def pytest_configure(config):
    config.pluginmanager.register(RerunAfterPause())
    if hasattr(config, "workerinput"):
        exit_if_frozen()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if not LIVE_FIXTURES & set(item.fixturenames) and not item.get_closest_marker("full"):
            item.add_marker("offline")

    def is_wanted(item):
        group, wanted = group_of(item.nodeid), config.getoption("--group")
        is_long = item.get_closest_marker("full")
        return group == wanted if wanted else config.getoption("--full") or not is_long

    config.hook.pytest_deselected(items=[item for item in items if not is_wanted(item)])
    items[:] = filter(is_wanted, items)


@pytest.fixture(autouse=True, scope="session")
def own_state_for_shared_fixtures(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(autouse=True)
def own_cache_and_state(tmp_path, monkeypatch):
    monkeypatch.setenv("MENDCELL_STAGE_CACHE", str(tmp_path / "stages"))
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


@pytest.fixture(scope="session")
def truths(shared):
    return json.loads((shared / "cases/truth.json").read_text())


@pytest.fixture(scope="session")
def shared():
    """The outside data. It is never copied into the project."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        if os.environ.get("MENDCELL_REQUIRE_SHARED"):
            pytest.fail("../shared is absent")
        pytest.skip("../shared is absent")
    return folder


@pytest.fixture(scope="session")
def real_scan(shared):
    return shared / "data/scans/lmd_two_walls_and_pit.pcd"


@pytest.fixture(scope="session")
def new_domain():
    """Gives a ROS domain that no earlier test, and no other run of the tests, is using."""
    held = []

    def claim():
        for domain in TEST_DOMAINS:
            path = Path(tempfile.gettempdir()) / f"mendcell-domain-{domain}.lock"
            lock = os.open(path, os.O_RDONLY | os.O_CREAT, 0o644)
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(lock)
                continue
            held.append(lock)
            if len(held) > 10:
                os.close(held.pop(0))
            return {"ROS_DOMAIN_ID": str(domain)}
        raise RuntimeError("every test domain is in use")

    return claim


@pytest.fixture
def domain(new_domain):
    return new_domain()


@pytest.fixture
def launch(domain, tmp_path):
    """Starts launch files, and stops them after the test."""
    cells = []

    def start(*arguments, file="sim_cell.launch.xml"):
        cells.append(Cell(file, arguments, domain, tmp_path))
        return cells[-1]

    yield start
    for cell in cells:
        cell.stop()


@pytest.fixture
def page():
    with new_page() as opened:
        yield opened
        # Pytest shows this only for a test that fails.
        print("The page's alerts:", opened.get_by_role("alert").all_inner_texts())


@pytest.fixture
def bench(domain, tmp_path):
    top = BenchTop(domain, tmp_path)
    yield top
    top.close()


@pytest.fixture
def ros(domain):
    """An rclpy node on the test's domain."""
    client = RosClient(int(domain["ROS_DOMAIN_ID"]))
    yield client
    client.close()


@pytest.fixture
def start_cell(launch, ros, tmp_path):
    """A cell with a small dented part, ready for a job."""

    def start(*arguments):
        scan = write_plate(tmp_path / "dent.xyz", dent, half_mm=4)
        cell = launch(f"scan:={scan}", "require_approval:=false", *arguments)
        statuses = ros.listen(CellStatus, "cell/status")

        def is_idle():
            assert cell.process.poll() is None, cell.log.read_text()
            return statuses and statuses[-1].stage == CellStatus.IDLE

        ros.wait(is_idle)
        ros.unlisten(statuses)
        return cell

    return start
