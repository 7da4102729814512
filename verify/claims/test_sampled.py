"""The algorithm under test, on instances and choices that Hypothesis draws."""


def test_it_gives_a_valid_assignment(bench):
    bench.sample(f"{bench.settings.algorithm} is valid", bench.target(claim="valid"))


def test_it_is_in_the_core(bench, extension):
    bench.sample(f"{bench.settings.algorithm} is in the core ({extension})", bench.target(extension))
