"""The algorithm under test, on instances and choices that Hypothesis draws."""


def test_it_gives_a_valid_assignment(examiner):
    examiner.sample(examiner.target(claim="valid"))


def test_it_is_in_the_core(examiner, extension):
    examiner.sample(examiner.target(extension))
