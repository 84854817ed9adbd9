from experiments import harness
from experiments.romeo_1994.main import run

if __name__ == "__main__":
    harness.main(run)
