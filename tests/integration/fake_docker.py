"""Runs `sandbox.invoke --sam` with a bridge network and a Docker engine of our own. Prints JSON.

It must be started in a new network namespace, which plays the host. A second one plays the container.
The engine records the container that SAM asks for, and runs the handler there with just those options.
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingUnixStreamServer

GATEWAY, CONTAINER = "172.17.0.1", "172.17.0.2"
RUN_HANDLER = """
import json, pathlib, sys
from reader_onboarding.sandbox.invoke import Context, lambda_handler, read_event
print(json.dumps(lambda_handler(read_event(pathlib.Path(sys.argv[1])), Context())))
"""


def make_network():
    """Returns a process that lives in the container's namespace."""
    assert [name for _, name in socket.if_nameindex() if name.startswith(("eth", "en", "docker"))] == []
    container = subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE)
    while Path(f"/proc/{container.pid}/ns/net").readlink() == Path("/proc/self/ns/net").readlink():
        time.sleep(0.01)
    inside = f"nsenter --target {container.pid} --net "
    for command in (
        "ip link set lo up",
        f"ip link add docker0 type veth peer name eth0 netns {container.pid}",
        f"ip address add {GATEWAY}/24 dev docker0",
        "ip link set docker0 up",
        inside + "ip link set lo up",
        inside + f"ip address add {CONTAINER}/24 dev eth0",
        inside + "ip link set eth0 up",
    ):
        subprocess.run(command.split(), check=True)
    return container


def listening():
    lines = subprocess.check_output(["ss", "-Hltn"], text=True).splitlines()
    return sorted({line.split()[3].rpartition(":")[0] for line in lines})


def run_container(options, container, folder, event):
    hosts = [
        entry.replace("host-gateway", GATEWAY).split(":")
        for entry in options["HostConfig"].get("ExtraHosts") or []
    ]
    Path(folder, "hosts").write_text("".join(f"{address} {name}\n" for name, address in hosts))
    command = ["nsenter", "--target", str(container.pid), "--net", "unshare", "--mount", "sh", "-c"]
    command += [
        'mount --bind "$0" /etc/hosts && exec "$@"',
        f"{folder}/hosts",
        sys.executable,
        "-c",
        RUN_HANDLER,
        event,
    ]
    environment = dict(each.split("=", 1) for each in options["Env"]) | {"PATH": os.environ["PATH"]}
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)


def main(event, *sam):
    container, seen = make_network(), {}

    class Engine(BaseHTTPRequestHandler):
        def answer(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, reply = (
                200,
                {"ApiVersion": "1.44", "Version": "25.0.0", "Id": "sha256:0", "RepoDigests": []},
            )
            if "/containers/json" in self.path:
                reply = []
            elif "/containers/create" in self.path:
                options = json.loads(body)
                ran = run_container(options, container, folder, event)
                seen.update(
                    options=options["HostConfig"], listening=listening(), handler=ran.stdout + ran.stderr
                )
                status, reply = 500, {"message": "This engine goes no further."}
            payload = json.dumps(reply).encode()
            self.send_response(status)
            self.send_header("Content-Length", str(len(payload)))
            self.end_headers()
            self.wfile.write(payload)

        do_GET = do_POST = do_HEAD = answer

        def log_message(self, *_):
            pass

    with (
        tempfile.TemporaryDirectory() as folder,
        ThreadingUnixStreamServer(f"{folder}/docker", Engine) as engine,
    ):
        threading.Thread(target=engine.serve_forever, daemon=True).start()
        invoked = subprocess.run(
            [sys.executable, "-m", "reader_onboarding.sandbox.invoke", event, "--sam", *sam],
            env=os.environ | {"DOCKER_HOST": f"unix://{folder}/docker", "UV_OFFLINE": "1"},
            capture_output=True,
            text=True,
            timeout=120,
        )
        engine.shutdown()
    container.communicate()
    print(json.dumps(seen | {"output": invoked.stdout + invoked.stderr, "listening_afterwards": listening()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
