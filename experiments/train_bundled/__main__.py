from experiments import harness
from experiments.train_bundled.main import run

if __name__ == "__main__":
    harness.main(run)
