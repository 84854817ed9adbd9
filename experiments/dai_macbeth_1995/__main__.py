from experiments import harness
from experiments.dai_macbeth_1995.main import run

if __name__ == "__main__":
    harness.main(run)
