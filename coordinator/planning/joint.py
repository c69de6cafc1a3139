"""Walks chosen for the least aggregation plus offloading energy."""

from coordinator.mtsw.instance import Instance, Tour
from coordinator.mtsw.metric import Metric
from coordinator.mtsw.search import Search
from coordinator.planning.outcome import Outcome, try_walks
from coordinator.planning.part import Part


def improve_jointly(part: Part, instance: Instance, start: Outcome, effort: float) -> tuple[Outcome, float]:
    metric, best = Metric(instance), try_walks(part, start.walks, keeping=True) or start
    tours: list[Tour] = [instance.tour_of(walk) for walk in best.walks]
    prices = best.offload.flow.prices()[instance.nodes]
    for step in range(int(6 * effort)):
        prize, fee = (prices * instance.saving).tolist(), (prices * instance.burden).tolist()
        tours = Search(instance, metric, tours, 1e5, prize, fee).improve() or tours
        outcome = try_walks(part, [instance.walk_of(tour) for tour in tours], keeping=True)
        if outcome is None:
            break
        best = outcome if outcome.beats(best) else best
        prices += (outcome.offload.flow.prices()[instance.nodes] - prices) / (step + 2)
    return best, 0.0
