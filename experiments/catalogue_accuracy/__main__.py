from experiments import harness
from experiments.catalogue_accuracy.main import run

if __name__ == "__main__":
    harness.main(run)
