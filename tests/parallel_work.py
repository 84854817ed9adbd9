"""Work for the tests of `run_units`, in a module that workers can import."""

import os
import signal
import time
from pathlib import Path

from seisjax.errors import InputError, warn


def square(payload, folder):
    number, marks, action = payload
    mark = Path(marks) / str(number)
    first_try = not mark.exists()
    with open(mark, "a") as file:
        file.write(f"{os.getpid()}\n")
    (folder / "value").write_text("half")
    if action == "always die" or (action == "die" and first_try):
        os.kill(os.getpid(), signal.SIGKILL)
    if action == "hang" and first_try:
        time.sleep(600)
    if action == "fail" and first_try:
        raise InputError(f"unit {number} is bad")
    if action == "warn":
        warn("look at this")
    (folder / "value").write_text(str(number**2))
