"""Safe reading and writing: JSON, checkpoints and the schemas."""
