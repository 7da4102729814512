import gc
import json
import signal
from dataclasses import dataclass

import pytest

from verify.cli.main import run
from verify.cli.start import ALLOCATIONS

gc.set_threshold(ALLOCATIONS)

# A shell's background job ignores Ctrl-C, and so would each command that a test sends it to.
signal.signal(signal.SIGINT, signal.default_int_handler)


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def said(self):
        """Both streams, unfolded."""
        return " ".join(f"{self.err} {self.out}".split())

    def refused(self, *words):
        assert (self.status, self.out) == (2, ""), self.err
        assert "Traceback" not in self.err
        assert all(word in self.err for word in words), self.err
        return True


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(line, *more):
        capfd.readouterr()
        status = run([*line.split(), *map(str, more)])
        return Ran(status, *capfd.readouterr())

    return call


@pytest.fixture
def write(tmp_path):
    def call(name, content):
        text = content if isinstance(content, str | bytes) else json.dumps(content)
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return call
