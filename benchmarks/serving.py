"""The production web server, on a free port of loopback."""

import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def served(application: str = "bonnefin.wsgi:application") -> Iterator[int]:
    """Yields the port. Requests wait in the socket's queue until gunicorn has started."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = subprocess.Popen(
            [sys.executable, "-m", "gunicorn", "--config", "python:bonnefin.operations.serving", application],
            env=os.environ | {"BONNEFIN_BIND": f"fd://{listener.fileno()}"},
            pass_fds=[listener.fileno()],
            stdout=subprocess.DEVNULL,
            cwd=Path(__file__).parents[1],
        )
        try:
            yield listener.getsockname()[1]
        finally:
            server.terminate()
            server.wait()
