"""Reading a conference from the files that other tools write, and writing an assignment for them."""
