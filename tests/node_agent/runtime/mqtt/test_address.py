import pytest
from hypothesis import given
from hypothesis import strategies as st

from node_agent.runtime.mqtt.address import BrokerAddress, parse_broker_url
from node_agent.runtime.mqtt.topics import Topics, endpoint_of


@given(st.text(), st.text(), st.sampled_from(["localhost", "::1"]), st.booleans())
def test_credentials_reach_a_child_and_never_a_log(user, password, host, tls):
    address = BrokerAddress(host, 99, tls, user, f"secret{password}")
    assert parse_broker_url(address.secret_url()) == address
    assert "secret" not in f"{address} {address!r}"


@pytest.mark.parametrize("rest", ["here:0", "here:99999", "a..b", "", "here/path", "[::1"])
def test_a_bad_url_is_not_quoted(rest):
    with pytest.raises(ValueError, match=r"^(?!.*secret)"):
        parse_broker_url(f"mqtt://ada:secret@{rest}")


@given(st.text(min_size=1))
def test_any_name_is_one_level_without_wildcards(name):
    topic = Topics(name).tx("host-1")
    assert endpoint_of(topic) == "host-1"
    assert not set(topic) & set("+#\0")
