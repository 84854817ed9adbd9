"""The labelling page: what it shows, in which order, and its server."""
