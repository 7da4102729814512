"""The paper's experiments (its Section 4 and Appendix B)."""
