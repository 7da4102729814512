"""Running an algorithm as a black box, while controlling its arbitrary decisions, such as how it breaks ties.

Each decision can take the first option, a random option, a recorded option, or every option in turn.
"""
