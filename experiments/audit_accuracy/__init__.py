"""How well `seisjax audit` finds faults that are put into real records."""
