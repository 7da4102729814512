"""Is this assignment valid, and in the core?"""
