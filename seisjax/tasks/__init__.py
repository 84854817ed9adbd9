"""One module or package a job."""
