"""One node among neighbours that it hears only now and then."""

import math

import pytest

from coordinator.mission.survey.topology import SeenLink, Topology
from node_agent.config import LinkTiming, MeshConfig, NodeConfig
from node_agent.energy import EnergyLedger, EnergyModel
from node_agent.frames import BROADCAST, Advert
from node_agent.mesh.adverts import Adverts
from node_agent.mesh.links import COST_UNIT_J, PLENTY_OF_LINKS, Links
from node_agent.mesh.messages import Greet
from node_agent.net.neighbours import Reception
from node_agent.net.radio import radio_for
from node_agent.platform_energy import PlatformEnergy, PowerStep

SHARED = EnergyModel(1e-7, 0.0, PlatformEnergy((PowerStep(0, 95.0, 1e-6),), 1e-6, 0.0))
LOSS_DB = 60.0
ADDRESS = 50


def node(energy=SHARED):
    timing = LinkTiming(0.5, 1.0, 0.0)
    config = NodeConfig(ADDRESS, 0, "prefix", 95.0, energy, timing, 100, mesh=MeshConfig("none"))
    return radio_for(config, EnergyLedger(1e3)), config


def greeted(percents, energy=SHARED, adverts=10_000, broken_before=(), avoid_weak=False):
    links = Links(*node(energy), 1, broken_before)
    heard = {at: Reception(LOSS_DB, percent * adverts // 100, adverts) for at, percent in percents.items()}
    links.greet(heard, 1, avoid_weak, False, False)
    return links


@pytest.mark.parametrize(("numbers", "follows"), [((0, 2, 3), True), ((0, 1, 2, 3), False)])
def test_a_node_that_has_seen_a_loss_probes_while_its_neighbours_do(numbers, follows):
    radio, config = node()
    adverts = Adverts(radio, config, 0.0, 1, True, False)
    now = config.mesh.beacons * adverts.slot_s
    adverts.pump(now)
    for number in numbers:
        adverts.on_advert(now, Advert(7, BROADCAST, 1, number, 27, True), LOSS_DB)
    adverts.pump(now)
    assert adverts.probing == follows


def test_an_outside_node_can_be_joined_in_time_only_in_the_first_half_of_a_probe():
    radio, config = node()
    adverts = Adverts(radio, config, 0.0, 1, True, False)

    def until(number, total):
        return adverts.in_time_until(0.0, Advert(7, BROADCAST, 2, number, total, True))

    assert until(1, 26) == 11 * adverts.slot_s
    assert until(13, 26) < 0
    assert until(0, config.mesh.beacons) == -math.inf


def test_only_weak_links_are_left_out_and_only_on_a_shared_radio():
    weak = {at: 10 + at for at in range(1, 21)}
    assert set(greeted(weak).channels) == set(range(21 - PLENTY_OF_LINKS, 21))
    assert len(greeted(dict.fromkeys(weak, 40)).channels) == 20
    assert len(greeted(weak, EnergyModel()).channels) == 20


def test_a_weak_link_is_taken_for_a_neighbour_that_needs_it():
    links = greeted({at: 10 + at for at in range(1, 21)})
    assert 1 not in links.channels
    assert not links.on_greet(1, Greet(12, LOSS_DB, 1e3, 1))
    assert not links.channels[1].drained


@pytest.mark.parametrize(("energy", "pinged"), [(SHARED, {51}), (EnergyModel(), {49, 51, 52})])
def test_on_a_shared_radio_the_next_address_is_pinged_first(energy, pinged):
    links = greeted(dict.fromkeys((49, 51, 52), 100), energy)
    for channel in links.channels.values():
        channel._queue.clear()  # the greetings
        channel.heard_at = 0.0
    links.watch(15.0, 10.0, greeting=True)
    assert {at for at, channel in links.channels.items() if not channel.drained} == pinged


def test_a_link_that_looks_unusable_by_chance_alone_is_kept():
    percents = {1: 8, 2: 20, 3: 24, 4: 16, 5: 28}
    assert 1 in greeted(percents, adverts=25).channels
    assert 1 not in greeted(percents).channels


@pytest.mark.parametrize(("percent", "greets"), [(37, {1, 2}), (40, {1, 2, 3})])
def test_a_weak_link_is_avoided_beside_two_good_ones(percent, greets):
    assert set(greeted({1: 90, 2: 90, 3: percent}, avoid_weak=True).channels) == greets


@pytest.mark.parametrize("has_broken", [False, True])
def test_a_weak_link_gets_the_tries_that_a_coordinator_would_give_it(has_broken):
    links = greeted({7: 30}, EnergyModel(), broken_before=[7] * has_broken)
    links.on_greet(7, Greet(50, LOSS_DB, 1e3, 1))
    seen = SeenLink(7, ADDRESS, LOSS_DB, 0.3, 0.5)
    topology = Topology((7, ADDRESS), [seen], broken_once=[(7, ADDRESS)] * has_broken)
    assert links.peer(7) == topology.peer(ADDRESS, 7) == (7, LOSS_DB, 188 if has_broken else 94)


@pytest.mark.parametrize(("energy", "sendings"), [(SHARED, 4), (EnergyModel(), 2)])
def test_over_a_mac_a_link_also_costs_its_lost_acknowledgements(energy, sendings):
    links = greeted({7: 50}, energy)
    links.on_greet(7, Greet(50, LOSS_DB, 1e3, 1))
    links.channels[7]._queue.clear()  # the greeting
    assert links.settle()
    assert links.agreed[7].cost * COST_UNIT_J == pytest.approx(sendings * energy.hop_j(1, LOSS_DB), rel=1e-4)
