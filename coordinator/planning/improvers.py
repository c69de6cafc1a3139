"""The steps that improve on a planner's own walks, in their order. docs/planners.md has what each earns.

Each does nothing where it does not apply, and never makes the plan worse. To add one, write a function of
the `Incumbent` and list it here.
"""

from collections.abc import Callable

from coordinator.planning.batteries.prices import follow_battery_prices
from coordinator.planning.batteries.scarcity import charge_batteries, solve_with_batteries
from coordinator.planning.incumbent import Incumbent
from coordinator.planning.walks.directions import choose_directions
from coordinator.planning.walks.joint import anneal_walks, branch_on_walks, keep_tokens, search_walks

IMPROVERS: tuple[Callable[[Incumbent], None], ...] = (
    choose_directions,
    # `joint` starts from the very plan of `lp-walk`, and so is never worse.
    keep_tokens,
    branch_on_walks,
    search_walks,
    anneal_walks,
    choose_directions,
    # Up to here batteries have no end, so the plan is the same for all that can pay for it.
    charge_batteries,
    solve_with_batteries,
    follow_battery_prices,
    choose_directions,
)


def improve(incumbent: Incumbent) -> None:
    for improver in IMPROVERS:
        incumbent.begin_step()
        improver(incumbent)
