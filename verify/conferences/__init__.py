"""From a tool's files to an instance, and from an assignment back."""
