"""The search alone. A world is here a dictionary of amounts, and trying one is a function."""

from motewalk.analysis.diagnosis.search import Outcome, Resource, Search
from motewalk.base.errors import InputError


def resource(name, **keywords):
    return Resource(range(1, 33), lambda world, value: world | {name: value}, str, name, **keywords)


A, B, C = map(resource, "abc")


class Trials:
    def __init__(self, unsaved, most=99):
        self.unsaved, self.most, self.worlds = unsaved, most, []

    @property
    def exhausted(self):
        return len(self.worlds) == self.most

    def attempt(self, world):
        self.worlds.append(world)
        return Outcome({node: 1 for node, lacks in enumerate(self.unsaved(**world)) if lacks}, 0)


def search(unsaved, most=99):
    trials = Trials(unsaved, most)
    return Search({"a": 0, "b": 0, "c": 0}, trials), trials


def values(remedy):
    return {one.cause: one.values[at] for one, at in remedy.choice.items()}


def test_of_two_resources_that_would_do_the_earlier_is_advised_at_its_least():
    searching, trials = search(lambda a, b, c: [b < 11 and c < 2])
    assert values(searching.remedy([A, B, C])) == {"b": 11}
    assert len(trials.worlds) <= 8


def test_resources_that_are_needed_together_are_found_and_each_is_blamed_for_its_own():
    remedy = search(lambda a, b, c: [a < 5, c < 20, True])[0].remedy([A, B, C])
    assert values(remedy) == {"a": 5, "c": 20}
    assert [set(remedy.lacking[one].unsaved) for one in (A, C)] == [{0, 2}, {1, 2}]


def test_nothing_is_advised_where_nothing_helps_or_nothing_lacks():
    for lacks in (True, False):
        assert search(lambda lacks=lacks, **_: [lacks])[0].remedy([A, B]) is None
    assert search(lambda **_: [True])[0].remedy([]) is None


def test_whatever_the_budget_a_remedy_was_tried_and_held():
    def unsaved(a, b, c):
        return [a < 3 or a % 5 == 0, b < 9]  # more is not always better

    for most in range(20):
        searching, trials = search(unsaved, most)
        if remedy := searching.remedy([A, B, C]):
            world = {"a": 0, "b": 0, "c": 0} | values(remedy)
            assert world in trials.worlds and sum(unsaved(**world)) == remedy.outcome.shortfall < 2
            assert not remedy.is_least or values(remedy).keys() == {"a", "b"}
        assert bool(remedy) == (most >= 2)


def test_a_remedy_is_confirmed_only_if_it_holds_by_the_other_means():
    planned = search(lambda a, b, c: [a < 5])[0].remedy([A])
    assert values(search(lambda a, b, c: [a < 6])[0].confirmed(planned)) == {"a": 6}
    assert search(lambda a, b, c: [a < 7])[0].confirmed(planned) is None


def test_another_resource_takes_the_place_of_one_and_a_rebuild_undoes_nothing():
    anew = Resource(range(1, 9), lambda _, value: {"a": 0, "b": 0, "c": value}, str, "c", rebuilds=True)
    searching, _ = search(lambda a, b, c: [a < 5, b < 7 and c < 3])
    assert values(searching.substituted(searching.remedy([A, B]), B, anew)) == {"a": 5, "c": 3}


def test_means_that_see_no_lack_offer_no_substitute():
    remedy = search(lambda a, b, c: [a < 5])[0].remedy([A])
    assert search(lambda **_: [False])[0].substituted(remedy, A, B) is None


def test_a_value_that_the_scenario_refuses_is_no_remedy():
    def refuse(world, value):
        raise InputError("the file is gone")

    assert values(search(lambda a, b, c: [b < 2])[0].remedy([Resource([1], refuse, str, "x"), B])) == {"b": 2}
