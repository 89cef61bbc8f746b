"""Hand a job to the run's server, or without one become the job. Its arguments are `main`'s.

Python starts this file without site-packages, in a hundredth of a second.
"""

import marshal
import os
import socket
import sys

SERVER_VARIABLE = "FDDP_JOB_SERVER"
KILLED = 137


def launch() -> int:
    # The server's BLAS has one thread; `--set-threads` may have asked for more.
    if SERVER_VARIABLE in os.environ and os.environ.get("OMP_NUM_THREADS", "1") == "1":
        with socket.socket(socket.AF_UNIX) as server:
            if server.connect_ex(os.environ[SERVER_VARIABLE]) == 0:
                return _hand_over(server)
    # -P keeps a folder of the user's, such as `pipeline`, from hiding the package.
    os.execv(sys.executable, [sys.executable, "-P", "-m", "pipeline.jobs", *sys.argv[1:]])


def _hand_over(server: socket.socket) -> int:
    socket.send_fds(server, [b"."], [0, 1, 2])
    server.sendall(marshal.dumps((sys.argv[1:], os.getcwd(), dict(os.environ))))  # noqa: PTH109
    if status := server.recv(1):
        return status[0]
    error = f"Error: the job of {sys.argv[2]} was killed, perhaps for lack of memory. Run again."
    with open(sys.argv[2], "a", encoding="utf-8") as log:  # noqa: PTH123
        print(error, file=log)
    print(error, file=sys.stderr)
    return KILLED


if __name__ == "__main__":
    sys.exit(launch())
