"""Throwaway servers on loopback: PostgreSQL, Redis, and Wearline's own commands as processes."""

import contextlib
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

import psutil
import psycopg
import pytest

ROOT = Path(__file__).parent.parent
ADMIN_KEY = "the-tests-admin-key"


def wait_for(condition, seconds=240, every=0.05, slowest=0.25):
    """The first true value of `condition()`. Looks thin out to `slowest`, which leaves the cores to the work."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Waited {seconds} s in vain"
        time.sleep(every)
        every = max(every, min(1.15 * every, slowest))
    return value


def require(program, *more_folders):
    """The program's path. Where it is missing the test is skipped, or fails if skips are forbidden."""
    path = shutil.which(program, path=os.pathsep.join([os.environ["PATH"], *map(str, more_folders)]))
    if path is None:
        (pytest.fail if os.environ.get("FORBID_SKIPS") else pytest.skip)(f"{program} is not installed")
    return path


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _is_in_group(process, group):
    try:
        return os.getpgid(process.pid) == group and process.status() != psutil.STATUS_ZOMBIE
    except (ProcessLookupError, psutil.NoSuchProcess):
        return False


class Process:
    """A program in a process group of its own, so that it can be ended together with its children."""

    def __init__(self, command, log, **options):
        self.log = Path(log)
        with self.log.open("wb") as output:
            self.popen = subprocess.Popen(
                command, stdout=output, stderr=subprocess.STDOUT, start_new_session=True, **options
            )
        self.pid = self.popen.pid

    def output(self):
        return self.log.read_text()

    def exit_code(self, seconds=None):
        """None if it has not ended within `seconds`."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            return self.popen.wait(seconds)

    def wait_until(self, condition):
        def met():
            assert self.exit_code(0) is None, self.output()
            return condition()

        return wait_for(met)

    def family(self):
        """Itself, and every process that it started and that still runs."""
        return [each for each in psutil.process_iter() if _is_in_group(each, self.pid)]

    def job_processes(self):
        """Of a worker, or of an embedded server."""
        found = []
        for each in self.family():
            with contextlib.suppress(psutil.NoSuchProcess):
                if each.pid != self.pid and "resource_tracker" not in " ".join(each.cmdline()):
                    found.append(each)
        return found

    def signal(self, number):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.pid, number)

    def kill(self):
        self.signal(signal.SIGKILL)
        self.exit_code()


class PostgreSQL:
    def __init__(self, fsync=False, autovacuum=True):
        self.settings = [f"--fsync={fsync}", f"--autovacuum={autovacuum}"]
        initdb = require("initdb", *sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True))
        self.bin = Path(initdb).resolve().parent
        self.folder = Path(tempfile.mkdtemp(prefix="wearline-postgresql-"))
        self.port = free_port()
        self.as_user = {"cwd": self.folder}
        if os.geteuid() == 0:  # it refuses to run as root
            shutil.chown(self.folder, "nobody")
            self.as_user["user"] = "nobody"
        create = [initdb, "-D", "data", "-U", "wearline", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"]
        subprocess.run(create, check=True, capture_output=True, **self.as_user)
        self.start()

    def start(self):
        options = ["-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", "", *self.settings]
        self.process = Process([self.bin / "postgres", *options], self.folder / "log", **self.as_user)
        ready = [self.bin / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(self.port), "-U", "wearline"]
        self.process.wait_until(lambda: subprocess.run(ready, check=False).returncode == 0)

    def kill(self):
        """Its immediate shutdown, which is a crash: the next start recovers from the write-ahead log."""
        self.process.signal(signal.SIGQUIT)
        self.process.exit_code()

    def url(self, name):
        return f"postgresql://wearline@127.0.0.1:{self.port}/{name}"

    def new_database(self):
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def close(self):
        self.kill()
        shutil.rmtree(self.folder)


class PgBouncer:
    """Transaction pooling in front of a `PostgreSQL`, whose sessions are taken in turn."""

    def __init__(self, postgresql):
        program, folder = require("pgbouncer", "/usr/sbin"), postgresql.folder
        self.behind, self.port = postgresql, free_port()
        (folder / "users").write_text('"wearline" ""')
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={postgresql.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\n"
            "auth_type = trust\nauth_file = users\npool_mode = transaction\nserver_round_robin = 1\n"
        )
        self.process = Process([program, "pgbouncer.ini"], folder / "pgbouncer.log", **postgresql.as_user)
        self.process.wait_until(lambda: accepts(self.port))

    def new_database(self):
        return self.behind.new_database().replace(f":{self.behind.port}/", f":{self.port}/")

    def kill(self):
        self.process.kill()


def self_signed(folder, name="IP:127.0.0.1"):
    """The files of a new certificate for this name, and of its key."""
    certificate, key = folder / "certificate.pem", folder / "key"
    request = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={uuid.uuid4().hex}"
    files = ["-addext", f"subjectAltName={name}", "-keyout", key, "-out", certificate]
    subprocess.run([require("openssl"), *request.split(), *files], check=True, capture_output=True)
    return certificate, key


class Redis:
    def __init__(self, folder, tls=None):
        """`tls` is a certificate and its key."""
        self.tls = tls
        self.program = require("redis-server")
        self.folder = folder
        self.port = free_port()
        self.url = f"{'rediss' if tls else 'redis'}://127.0.0.1:{self.port}/0"
        self.start()

    def start(self):
        options = ["--bind", "127.0.0.1", "--port", "0" if self.tls else str(self.port), "--save", ""]
        if self.tls:
            options += ["--tls-port", str(self.port), "--tls-auth-clients", "no"]
            options += ["--tls-cert-file", self.tls[0], "--tls-key-file", self.tls[1]]
        self.process = Process([self.program, *options], self.folder / "redis.log", cwd=self.folder)
        self.process.wait_until(lambda: accepts(self.port))

    def kill(self):
        self.process.kill()


class Deployment:
    """Wearline's commands, run with one set of settings. Embedded, unless a broker is among them."""

    def __init__(self, folder, module="cli", **settings):
        self.module = module
        self.folder = Path(folder)
        self.settings = {"admin_key": ADMIN_KEY, "data_dir": self.folder / "data"} | settings
        self.processes = []
        self.port = 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()

    def environment(self):
        outer = {name: value for name, value in os.environ.items() if not name.startswith("WEARLINE_")}
        own = {f"WEARLINE_{name.upper()}": str(value) for name, value in self.settings.items() if value is not None}
        return outer | own | {"PYTHONPATH": str(ROOT)}

    def run(self, *arguments):
        command = [sys.executable, "-m", self.module, *map(str, arguments)]
        return subprocess.run(
            command, env=self.environment(), cwd=self.folder, capture_output=True, text=True, timeout=180, check=False
        )

    def start(self, *arguments):
        process = self.launch([*map(str, arguments)], self.folder / f"{arguments[0]}-{len(self.processes)}.log")
        self.processes.append(process)
        return process

    def launch(self, arguments, log):
        return Process([sys.executable, "-m", self.module, *arguments], log, env=self.environment(), cwd=self.folder)

    def serve(self, *flags):
        """Start the API; a restart gets the same port."""
        self.api = self.start("serve", "--port", str(self.port), *flags)
        self.url, port = self.api.wait_until(lambda: re.search(r"(http://\S+:(\d+))\S*\n", self.api.output())).groups()
        self.port = int(port)
        return self.api

    def up(self):
        if self.settings.get("broker_url"):
            migrated = self.run("migrate")
            assert migrated.returncode == 0, migrated.stderr
            self.worker = self.start("worker")
        self.serve()
        return self
