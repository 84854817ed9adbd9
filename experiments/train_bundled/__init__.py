"""One module a job, each with `train(config, workdir)`."""
