"""Runs a command, and becomes the parent of any daemons that it leaves, so that they can be found."""

import ctypes
import subprocess
import sys

PR_SET_CHILD_SUBREAPER = 36

ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
sys.exit(subprocess.call(sys.argv[1:]))
