"""CoBRA, from Aziz, Micha and Shah, "Group Fairness in Peer Review" (NeurIPS 2023).

Only the names in `__all__` are public.
"""

from cobra.algorithm import assign, assign_printed
from cobra.choices import Choose, first_choice, random_choices
from cobra.errors import CobraError, InputError, OutsideModelError
from cobra.model import Assignment, Instance
from cobra.paper import Paper

__all__ = [
    "Assignment",
    "Choose",
    "CobraError",
    "InputError",
    "Instance",
    "OutsideModelError",
    "Paper",
    "assign",
    "assign_printed",
    "first_choice",
    "random_choices",
]
