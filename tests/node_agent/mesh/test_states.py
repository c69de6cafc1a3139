"""What must hold of the mesh's table of transitions, whatever happens to a node."""

import networkx as nx
import pytest

from node_agent.mesh.states import AT_REST, EPOCH_ENDING, IN_TREE, TRANSITIONS, Event, State


def graph(without=()):
    moves = nx.DiGraph()
    moves.add_nodes_from(State)
    for state, row in TRANSITIONS.items():
        moves.add_edges_from((state, to) for event, to in row.items() if event not in without)
    return moves


def test_every_state_and_event_is_used_and_no_state_is_a_dead_end():
    assert set(TRANSITIONS) == set(State)
    assert {event for row in TRANSITIONS.values() for event in row} == set(Event)
    assert nx.is_strongly_connected(graph())


@pytest.mark.parametrize("state", State)
def test_an_epoch_can_be_opened_in_any_state(state):
    assert TRANSITIONS[state][Event.EPOCH_OPENED] is State.LISTENING


@pytest.mark.parametrize("step", [Event.ADVERTS_ENDED, Event.LINKS_AGREED])
def test_no_node_gets_into_a_tree_without_agreeing_on_its_links(step):
    assert nx.descendants(graph(without=[step]), State.LISTENING).isdisjoint(IN_TREE)


@pytest.mark.parametrize("state", EPOCH_ENDING)
def test_nothing_takes_back_an_epoch_that_is_due(state):
    assert nx.descendants(graph(without=[Event.EPOCH_OPENED]), state) <= set(EPOCH_ENDING)


@pytest.mark.parametrize("state", [state for state in State if state not in EPOCH_ENDING])
def test_an_epoch_that_is_due_remembers_whether_it_follows_a_rest(state):
    following = TRANSITIONS[state][Event.EPOCH_DUE]
    assert following in EPOCH_ENDING and (following in AT_REST) == (state in AT_REST)


def test_only_an_order_begins_a_rest_and_any_work_ends_it():
    for state, row in TRANSITIONS.items():
        if state in AT_REST:
            assert row[Event.WORK_FOUND] not in AT_REST
        else:
            assert {event for event, to in row.items() if to in AT_REST} <= {Event.REST_ORDERED}
