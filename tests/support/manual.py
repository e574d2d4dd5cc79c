"""Runs the manual's commands as they stand, on a computer of their own that has only loopback."""

import contextlib
import os
import re
import shlex
import signal
import subprocess
import sys

from harness import DEADLINE_S, ROOT, wait_until
from hosts import Host

# The names that the manual gives to other computers.
HOSTS = "127.0.0.1 localhost mill laser feeder desk machine\n"
KEEPS_RUNNING = re.compile(r"mendcell (launch(?!.*--show-args)|fake|workbench)|--hold")


def scripts_of(text):
    return re.findall(r"^```sh\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def commands_of(page):
    text = page.read_text()
    lines = (
        "".join(scripts_of(text) if page.suffix == ".md" else text).replace("\\\n", "").splitlines()
    )
    return [line for line in (re.sub(r"(^|\s)#.*", "", line).strip() for line in lines) if line]


class Terminal:
    def __init__(self, folder):
        self.folder, self.host, self.running = folder, Host("127.0.0.1"), None
        (folder / "hosts").write_text(HOSTS)
        subprocess.run(
            [*self.host.before, "mount", "--bind", folder / "hosts", "/etc/hosts"], check=True
        )
        for name in ("install", "config", "examples"):
            (folder / name).symlink_to(ROOT / name)
        (folder / "cell").write_text(f'#!/bin/sh\nexec "{ROOT}/cell" "$@"\n')
        (folder / "cell").chmod(0o755)

    def start(self, command, **pipes):
        env = {
            name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")
        }
        shell = [*self.host.before, "env", f"--chdir={self.folder}", "bash", "-c", command]
        return subprocess.Popen(shell, env=env, text=True, stdin=subprocess.PIPE, **pipes)

    def run(self, command):
        print("$", command)
        if KEEPS_RUNNING.search(command):
            self.leave_running(command)
        elif command.startswith(("mendcell demo", "./cell demo")):
            self.stop()
            self.finish(command)
        elif command.startswith("mendcell aim"):
            self.finish_with_hands(command)
        else:
            self.finish(command)

    def finish_with_hands(self, command):
        program = shlex.join([sys.executable, str(ROOT / "tests/support/aiming.py")])
        with self.start(f"exec {program}", stdout=subprocess.PIPE) as operator:
            try:
                assert operator.stdout.readline() == "ready\n"
                self.finish(command)
            finally:
                operator.kill()

    def finish(self, command):
        """As the operator, it approves each plan that it is asked to."""
        process = self.start(
            f"timeout {DEADLINE_S} bash -c {shlex.quote(command)}",
            stderr=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
        )
        said = ""
        for line in process.stderr:
            said += line
            if "mendcell cell approve" in line:
                self.finish("mendcell cell approve")
        process.communicate()
        assert process.returncode == 0, f"{command}\n{said}"

    def leave_running(self, command):
        """It takes the place of the last such command."""
        self.stop()
        log = self.folder / "running.log"
        with log.open("w") as file:
            self.running = self.start(f"exec {command}", stdout=file, stderr=file)
        if "--hold" in command:
            wait_until(
                lambda: "still running" in log.read_text() or self.running.poll() is not None,
                deadline_s=DEADLINE_S,
            )
        # A node that refuses its parameters ends the launch within this time.
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.running.wait(3)
        assert self.running.poll() is None, f"{command}\n{log.read_text()}"

    def stop(self):
        if running := self.running:
            self.running = None
            running.send_signal(signal.SIGINT)
            running.communicate(timeout=DEADLINE_S)
            assert running.returncode in (0, -signal.SIGINT), (
                self.folder / "running.log"
            ).read_text()

    def close(self):
        try:
            self.stop()
        finally:
            self.host.close()
