from dataclasses import replace

import pytest

from motewalk.inputs.scenario.schema import DataSection, Fault, PlanSection, Scenario
from motewalk.studies.fuzz.case import Case, Spot
from motewalk.studies.fuzz.differential import under_each_control
from motewalk.studies.fuzz.subject import Subject
from motewalk.studies.fuzz.trial import try_case
from node_agent.mesh.distributed.root.store_all import StoreAll

# Six blocks, and room for four of them even if all but one shrink.
ROWS = [(0, 400)] * 6 + [(500, 0)] * 2
SPOTS = tuple(Spot(str(at + 1), 60 * at, 0, *row, 100.0) for at, row in enumerate(ROWS))
TOO_FULL = Case(Scenario(data=DataSection(), plan=PlanSection("lp-walk")), SPOTS, compares_controls=True)


def test_the_controls_agree_on_a_field_that_is_too_full():
    assert try_case(TOO_FULL, Subject()).failures == {}


def test_a_control_that_keeps_less_fails_though_it_breaks_no_rule(monkeypatch):
    monkeypatch.setattr(StoreAll, "_shrink", lambda _: iter(()))
    assert try_case(replace(TOO_FULL, compares_controls=False), Subject()).failures == {}
    ((kind, failure),) = try_case(TOO_FULL, Subject()).failures.items()
    assert (kind, failure.message) == ("controls", 'it kept 2 blocks under "none", and 4 under "wire"')
    assert [case.scenario.mission.control for case in (failure.case, failure.baseline)] == ["none", "wire"]


@pytest.mark.parametrize("lasting", [Fault("destroy", "7"), Fault("crash", "7"), Fault("rot", "7")])
def test_faults_whose_harm_turns_on_where_bytes_lie_are_left_out(lasting):
    passing = Fault("crash", "8", for_s=2.0)
    cases = under_each_control(TOO_FULL.with_more_faults(lasting, passing))
    assert [case.scenario.faults for case in cases.values()] == [(passing,)] * 3
