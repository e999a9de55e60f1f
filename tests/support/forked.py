"""The `kawah` command as a fork of a warm process, which spares each start seconds of imports."""

import multiprocessing
import os
import sys

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.support.warm"])


class Forked:
    """As much of `subprocess.Popen` as the tests use."""

    def __init__(self, words, log_path, environment):
        self._process = _CONTEXT.Process(target=_main, args=(words, log_path, environment))
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        return self.poll()

    def send_signal(self, number):
        os.kill(self.pid, number)


def _main(words, log_path, environment):
    from kawah.service.cli.main import main

    os.setsid()
    with log_path.open("ab") as log:
        for output in (sys.stdout, sys.stderr):
            os.dup2(log.fileno(), output.fileno())
    os.environ.update(environment)
    sys.argv = ["kawah", *words]
    main()
