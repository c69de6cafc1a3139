"""Compares a mote's last Holds with what a script expects of its flash."""

from collections.abc import Mapping, Sequence

from motewalk.studies.conform.network import Network
from node_agent.control import Label, Span
from node_agent.store import spans

Flash = Mapping[Label, Sequence[Span]]


async def expect_flash(net: Network, expected: Flash, when: str) -> None:
    def held() -> Flash:
        return dict(net.session.holds.holdings)

    await net.session.expect(
        lambda: _merged(held()) == _merged(expected),
        lambda: f"held {_describe(held())} {when}, and had to hold {_describe(expected)}",
    )


async def expect_state(net: Network, name: str, expected: object, when: str) -> None:
    def found() -> object:
        return getattr(net.session.holds.state, name)

    await net.session.expect(
        lambda: found() == expected, lambda: f"had `{name}` {found()} {when}, where it had to be {expected}"
    )


def _merged(flash: Flash) -> Flash:
    return {label: spans.merge(held) for label, held in sorted(flash.items()) if held}


def _describe(flash: Flash) -> str:
    parts = [
        f"bytes {' and '.join(f'{start}-{end}' for start, end in held)} of block {label.block}"
        + (f" (recoded against {label.reference})" if label.reference else "")
        for label, held in _merged(flash).items()
    ]
    return ", ".join(parts) or "nothing"
