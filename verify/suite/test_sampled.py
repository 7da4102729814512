"""The algorithm under test is valid and in the core, on instances and tie-breaks that Hypothesis draws."""


def test_it_gives_a_valid_assignment(examiner):
    """Each paper gets its reviews, within the load limits, and no author reviews their own paper."""
    examiner.sample(examiner.target(claim="valid"))


def test_it_is_in_the_core(examiner, extension):
    """No coalition gains by leaving to review its own papers, under `extension`, the rule for when an author gains."""
    examiner.sample(examiner.target(extension))
