"""Hand a job to the run's server, or without one become the job.

The arguments are the server's socket, which may be empty, and then `main`'s. Python starts this
file without site-packages, in a hundredth of a second.
"""

import marshal
import os
import socket
import sys

KILLED = 137


def launch(address: str, *arguments: str) -> int:
    """Run a job in the server at this socket if it answers, and return the exit status."""
    # The server's BLAS has one thread; `--set-threads` may have asked for more.
    if address and os.environ.get("OMP_NUM_THREADS", "1") == "1":
        with socket.socket(socket.AF_UNIX) as server:
            if server.connect_ex(address) == 0:
                return _hand_over(server, arguments)
    # -P keeps a folder of the user's, such as `pipeline`, from hiding the package.
    os.execv(sys.executable, [sys.executable, "-P", "-m", "pipeline.jobs", *arguments])


def _hand_over(server: socket.socket, arguments: tuple[str, ...]) -> int:
    socket.send_fds(server, [b"."], [0, 1, 2])
    server.sendall(marshal.dumps((arguments, os.getcwd(), dict(os.environ))))  # noqa: PTH109
    if status := server.recv(1):
        return status[0]
    error = f"Error: the job of {arguments[1]} was killed, perhaps for lack of memory. Run again."
    with open(arguments[1], "a", encoding="utf-8") as log:  # noqa: PTH123
        print(error, file=log)
    print(error, file=sys.stderr)
    return KILLED


if __name__ == "__main__":
    sys.exit(launch(*sys.argv[1:]))
