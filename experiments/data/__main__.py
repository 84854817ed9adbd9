from experiments import harness
from experiments.data.main import run

if __name__ == "__main__":
    harness.main(run)
