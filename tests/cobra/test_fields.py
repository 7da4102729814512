"""A field that is added to `Instance` or `Paper` is carried by every copy, or else causes an error."""

import copy
import pickle
import sys
from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pytest

from cobra import Instance
from cobra.derived import changed, identity_of, rescored
from cobra.storage import Sparse
from tests.samples import GENERAL, ROOT

NEW_FIELDS = {
    "    _scores: Stored = field(init=False)\n": (
        "    min_load: int = 0\n    min_loads: Mapping[str, int] = field(default_factory=dict)\n"
    ),
    "    ranked: bool = False\n": "    forced: tuple[str, ...] = ()\n",
}


@pytest.fixture
def grown(tmp_path, monkeypatch):
    """A copy of `cobra` whose only change is that three new fields are declared."""
    (tmp_path / "grown").mkdir()
    for path in ROOT.glob("cobra/*.py"):
        source = path.read_text(encoding="utf-8").replace("from cobra.", "from grown.")
        for line, added in NEW_FIELDS.items():
            source = source.replace(line, line + added)
        (tmp_path / "grown" / path.name).write_text(source, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    yield SimpleNamespace(**vars(import_module("grown.derived")))
    for name in [name for name in sys.modules if name.partition(".")[0] == "grown"]:
        del sys.modules[name]


def example(grown, forced=("b", "c"), **fields):
    fields = {"min_load": 1, "min_loads": {"b": 2, "c": 3}} | fields
    return grown.Instance(
        ("a", "b", "c"), (grown.Paper("p", ("a",), 2, forced=forced),), np.ones((1, 3)), 2, 3, **fields
    )


def new_fields(instance):
    return instance.min_load, instance.min_loads, instance.papers[0].forced


def test_every_copy_carries_a_new_field(grown):
    instance = example(grown)
    for other in (
        grown.changed(instance, max_load=4),
        grown.rescored(instance, {(0, 1): 0.5}),
        grown.floored(instance),
        grown.Instance(*grown.fields_of(instance)),
        pickle.loads(pickle.dumps(instance)),
        copy.deepcopy(instance),
    ):
        assert new_fields(other) == (1, {"b": 2, "c": 3}, ("b", "c"))


def test_a_part_carries_a_new_field_without_the_agents_who_leave(grown):
    assert new_fields(grown.part(example(grown), [0], [0, 2])) == (1, {"c": 3}, ("c",))


def test_a_part_refuses_a_new_field_that_it_cannot_restrict(grown):
    with pytest.raises(NotImplementedError, match="min_loads"):
        grown.part(example(grown, min_loads={"p": 1}), [0], [0, 2])


def test_the_cache_key_covers_a_new_field(grown):
    changes = [{}, {}, {"min_load": 2}, {"min_loads": {"b": 2, "c": 1}}, {"forced": ("b",)}]
    assert len({grown.identity_of(example(grown, **change)) for change in changes}) == 4


def test_the_json_form_refuses_to_lose_a_new_field(grown):
    with pytest.raises(NotImplementedError, match=r"min_load.*min_loads"):
        example(grown).to_dict()
    plain = Instance(("a", "b", "c"), example(grown).papers, np.ones((1, 3)), 2, 3)
    with pytest.raises(NotImplementedError, match="forced"):
        plain.to_dict()


def test_the_cache_key_depends_on_the_scores_and_not_on_their_storage():
    instance = Instance.from_dict(GENERAL)
    forms = [
        changed(instance, instance.matrix),
        changed(instance, Sparse.of(instance.matrix.shape, *instance.view.entries())),
    ]
    others = [rescored(instance, {(0, 1): 0.123}), changed(instance, loads={instance.agents[0]: 77})]
    assert len({identity_of(form) for form in forms}) == 1
    assert len({identity_of(other) for other in [instance, *others]}) == 3
