"""Event types, and the gate between true and false triggers (Romeo 1994, section 4)."""
