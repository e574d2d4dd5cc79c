"""The agent against the standard's schemas, the adapter, and the client against a Mazak's agent."""

import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import quote
from xml.etree import ElementTree

import pytest
from bench_top import is_listening
from harness import DIRECT, Background, assert_valid, free_port, http, mendcell_json, wait_until
from mendcell_msgs.msg import MachineSignal

REFUSED = {
    "/nobody/current": (404, "NO_DEVICE"),
    "/%3Cb%3E&": (404, "NO_DEVICE"),
    "/mendcell/what/is/this": (400, "INVALID_URI"),
    "/sample?from=99999999": (400, "OUT_OF_RANGE"),
    "/sample?from=1": (400, "OUT_OF_RANGE"),
    "/sample?count=0": (400, "OUT_OF_RANGE"),
    "/sample?count=9999999": (400, "OUT_OF_RANGE"),
    "/sample?to=99999999": (400, "OUT_OF_RANGE"),
    "/sample?to=end": (400, "INVALID_REQUEST"),
    "/sample?from=-1": (400, "INVALID_REQUEST"),
    "/sample?interval=soon": (400, "INVALID_REQUEST"),
    "/current?at=99999999": (400, "OUT_OF_RANGE"),
    "/current?at=1&interval=5": (400, "INVALID_REQUEST"),
    "/current?path=%00%3C//[": (400, "INVALID_PATH"),
    "/assets": (404, "ASSET_NOT_FOUND"),
}


def observations(document):
    found = (one for one in ElementTree.fromstring(document).iter() if one.get("dataItemId"))
    return sorted(found, key=lambda one: int(one.get("sequence")))


def parts(url):
    with DIRECT.open(url, timeout=120) as response:
        boundary = response.headers.get_boundary().encode()
        while line := response.readline():
            if line.strip() == b"--" + boundary:
                fields = dict(one.lower().split(b":") for one in iter(response.readline, b"\r\n"))
                yield response.read(int(fields[b"content-length"]))


def test_the_agent_and_the_adapter_follow_a_job_to_its_fault(shared, start_cell, domain, tmp_path):
    port, shdr_port, documents = free_port(), free_port(), []
    (tmp_path / "params.yaml").write_text(
        "/**/mtconnect:\n  ros__parameters:\n    buffer_size: 64\n"
    )
    ports = [
        f"mtconnect_port:={port}",
        f"shdr_port:={shdr_port}",
        f"params:={tmp_path}/params.yaml",
    ]
    start_cell("mtconnect:=true", *ports, "fault:=door_open", "speed:=3.0")
    url = f"http://127.0.0.1:{port}"

    def get(path, status=200, **options):
        answer = http(url + path, **options)
        assert answer[0] == status, answer
        documents.append(answer[1])
        return answer[1]

    # The cell does not wait for its agent.
    wait_until(lambda: is_listening("127.0.0.1", port))
    wait_until(lambda: b">READY<" in get("/current"))
    adapter = socket.create_connection(("127.0.0.1", shdr_port), 120)
    adapter.sendall(b"* PING\n")
    job, streamed = Background("build", "--wall=20,5", "--at=0,0,0", env=domain, cwd=tmp_path), []
    for part in parts(url + "/sample?interval=50&heartbeat=200"):
        documents.append(part)
        streamed += observations(part)
        if any(one.text == "STOPPED" for one in streamed):
            break
    assert "door" in job.result()["error"]

    numbers = [int(one.get("sequence")) for one in streamed]
    assert numbers == list(range(numbers[0], numbers[0] + len(numbers)))

    def texts(item):
        return [
            one.text
            for one in streamed
            if one.get("dataItemId") == item and one.text != "UNAVAILABLE"
        ]

    assert texts("execution")[-3:] == ["READY", "ACTIVE", "STOPPED"]
    assert max(map(float, texts("power"))) > 200 and max(map(float, texts("powder"))) > 1
    assert max(map(int, texts("layer"))) > 1 and max(map(float, texts("feed"))) > 3
    assert 15 < max(xs := [float(text.split()[0]) for text in texts("position")]) - min(xs) < 25
    assert float(texts("oxygen")[-1]) == pytest.approx(0.0012, abs=0.001)
    (fault,) = observations(get("/current?path=" + quote('//Controller//DataItem[@id="safety"]')))
    assert fault.tag.endswith("Fault") and "door" in fault.text

    described = {
        one.get("id") for one in ElementTree.fromstring(get("/probe")).iterfind(".//{*}DataItem")
    }
    last = observations(get("/mendcell/sample?count=-3"))
    then = observations(get(f"/current?at={last[0].get('sequence')}"))
    assert {one.get("dataItemId") for one in then} == described and len(last) == 3
    assert then[-1].get("sequence") == last[0].get("sequence")
    assert [
        one.get("sequence")
        for one in observations(get(f"/sample?count=3&to={last[-1].get('sequence')}"))
    ] == [one.get("sequence") for one in last]
    assert get("/") and get("/mendcell") and get("/sample?count=5")
    documents.append(next(parts(url + "/current?interval=10")))
    for path, (status, code) in REFUSED.items():
        assert f'errorCode="{code}"'.encode() in get(path, status), path
    assert b"UNSUPPORTED" in get("/current", 405, body=b"x")
    ours = mendcell_json("mtconnect", url)["observations"]
    assert {one["id"] for one in ours} == described

    for number, document in enumerate(documents):
        kind = ElementTree.fromstring(document).tag.partition("}")[2]
        (tmp_path / f"{kind}-{number}.xml").write_bytes(document)
    for kind in ("MTConnectDevices", "MTConnectStreams", "MTConnectError"):
        assert_valid(shared / f"data/mtconnect/{kind}_2.4_1.0.xsd", *tmp_path.glob(f"{kind}-*"))
    print(f"FIGURE {len(documents)} documents are valid")

    with adapter, adapter.makefile() as stream:
        lines = []
        while not lines or "|safety|FAULT|" not in lines[-1]:
            lines.append(stream.readline())
            assert lines[-1]
    assert "* PONG 10000\n" in lines and lines[-1].count("|") == 6
    assert {line.split("|")[1] for line in lines if "|" in line} == described


@pytest.fixture
def mazak(shared):
    return shared / "data/bags/mtconnect_current_mazak_2.0.xml"


def test_every_observation_of_the_mazak_is_read(mazak):
    ours, theirs = (
        mendcell_json("mtconnect", mazak)["observations"],
        observations(mazak.read_bytes()),
    )
    assert [(one["id"], one["sequence"]) for one in ours] == [
        (one.get("dataItemId"), int(one.get("sequence"))) for one in theirs
    ]
    plain = [
        (a["text"], (b.text or "").strip()) for a, b in zip(ours, theirs, strict=True) if not len(b)
    ]
    assert len(plain) > 100 and all(a == b for a, b in plain)
    print(f"FIGURE {len(ours)} observations")


def test_the_client_publishes_the_mazak_until_it_is_gone(mazak, launch, ros):
    class Agent(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(mazak.read_bytes())

    position = next(
        one
        for one in observations(mazak.read_bytes())
        if one.tag.endswith("}Position") and one.text != "UNAVAILABLE"
    )
    heard = ros.listen(MachineSignal, "mtconnect/signals")

    def ours():
        return [signal for signal in heard if signal.id == position.get("dataItemId")]

    with HTTPServer(("127.0.0.1", 0), Agent) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        launch(
            "console:=false",
            f"mtconnect_url:=http://127.0.0.1:{server.server_port}",
            file="shop.launch.xml",
        )
        signal = ros.wait(ours)[0]
        server.shutdown()
    assert (signal.kind, list(signal.values)) == ("Position", [float(position.text)])
    ros.wait(lambda: not ours()[-1].available)
