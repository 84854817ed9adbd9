"""What seisjax itself writes: results, models, encodings, labels and caches."""
