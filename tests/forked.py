"""Wearline's commands as real processes, each forked from one that has already imported the product.

A new interpreter takes seconds to import it. A plain `Deployment` still starts one, for the tests which show that a
command imports all that it needs.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import cli
from tests.servers import Deployment, Process, wait_for
from wearline.jobs.catalogue import JOB_TYPES

_FORKS = multiprocessing.get_context("forkserver")
_JOB_MODULES = [job.function.partition(":")[0] for job in JOB_TYPES.values()]
_FORKS.set_forkserver_preload([__name__, "cli.app", "cli.servers", "api.app", "worker.consumer", *_JOB_MODULES])


def _run_command(arguments, environment, folder, stdout, stderr):
    for stream, path in (sys.stdout, stdout), (sys.stderr, stderr):
        with path.open("ab") as file:
            os.dup2(file.fileno(), stream.fileno())
    os.setsid()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv[1:] = arguments
    cli.main()


class _ForkedProcess(Process):
    def __init__(self, arguments, environment, folder, log, stderr=None):
        self.log = log
        log.write_bytes(b"")
        self._child = _FORKS.Process(target=_run_command, args=(arguments, environment, folder, log, stderr or log))
        self._child.start()
        self.pid = self._child.pid
        wait_for(lambda: self.exit_code(0) is not None or self.family(), every=0.01)  # until it has its own group

    def exit_code(self, seconds=None):
        self._child.join(seconds)
        return self._child.exitcode


class Forked(Deployment):
    def run(self, *arguments):
        with tempfile.TemporaryDirectory() as scratch:
            stdout, stderr = Path(scratch, "stdout"), Path(scratch, "stderr")
            process = _ForkedProcess([*map(str, arguments)], self.environment(), self.folder, stdout, stderr)
            try:
                code = process.exit_code(180)
            finally:
                process.kill()
            return subprocess.CompletedProcess(arguments, code, stdout.read_text(), stderr.read_text())

    def launch(self, arguments, log):
        return _ForkedProcess(arguments, self.environment(), self.folder, log)
