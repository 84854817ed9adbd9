from experiments import harness
from experiments.valentine_woodhouse_2010.main import run

if __name__ == "__main__":
    harness.main(run)
