"""`pick --associate`: from picks to located earthquakes with magnitudes."""
