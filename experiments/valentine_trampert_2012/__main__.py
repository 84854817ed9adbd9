from experiments import harness
from experiments.valentine_trampert_2012.main import run

if __name__ == "__main__":
    harness.main(run)
