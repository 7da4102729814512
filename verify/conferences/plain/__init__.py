"""Tables that are read by their header, or as the user says. The tools' modules build on these."""
