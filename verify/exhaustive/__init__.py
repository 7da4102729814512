"""Every profile and every choice of a scope."""
