import subprocess
import sys

from experiments import harness


def test_a_mistyped_override_fails(tmp_path):
    flags = ["--config=configs/reproduce.py:quick", "--config.sise=full", f"--workdir={tmp_path}"]
    command = [sys.executable, "-m", "experiments.reproduce", *flags]
    done = subprocess.run(command, capture_output=True, text=True, cwd=harness.REPOSITORY)
    assert done.returncode == 2 and "sise" in done.stderr and "Traceback" not in done.stderr
