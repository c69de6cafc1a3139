"""Platforms and batteries in a scenario, and a user's own file of figures."""

import re
from pathlib import Path

import pytest

from motewalk import InputError
from motewalk.inputs.fields import build_roster, build_world
from motewalk.inputs.scenario import dump_scenario, load_scenario

OWN = re.findall(
    r"(?s)```toml\n(.*?)```", (Path(__file__).parents[4] / "docs" / "radio.md").read_text("utf-8")
)[0]


def roster(*overrides):
    return build_roster(load_scenario(None, overrides))


@pytest.mark.parametrize(
    ("size", "joules"),
    [
        ("2600 mAh", 28_080),
        ("2.6Ah", 28_080),
        ("7.8 wh", 28_080),
        ("20 kJ", 2e4),
        ("5 mJ", 0.005),
        ("12", 12),
    ],
)
def test_a_battery_has_a_unit(size, joules):
    assert roster(f"node.battery={size}").motes[0].battery_j == pytest.approx(joules)


def test_a_users_own_platform_lies_beside_the_scenario(tmp_path):
    (tmp_path / "board.toml").write_text(OWN)
    (tmp_path / "a.toml").write_text(
        '[node]\nplatform = "board.toml"\nbattery = "1000 mAh"\n[radio]\ntx_dbm = -6'
    )
    scenario = load_scenario(tmp_path / "a.toml")
    built = build_roster(scenario)
    assert built.platform.levels == ((-6, pytest.approx(0.0264)),)
    assert (built.platform.mac, built.platform.ram_bytes, scenario.radio.frame) == ("lpl", 64_000, 116)
    assert built.motes[0].battery_j == pytest.approx(3_600 * 3.3)
    (tmp_path / "b.toml").write_text(dump_scenario(scenario))
    assert load_scenario(tmp_path / "b.toml") == scenario
    assert build_roster(load_scenario(tmp_path / "b.toml", ["node.battery_j=5"])).motes[0].battery_j == 5


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ("node.platform=telos", "Did you mean 'telosb'"),
        ("node.platform=missing.toml", "missing.toml"),
        ("radio.mac=csma", "needs a real node.platform"),
        ("radio.tx_dbm=0", "needs a real node.platform"),
        ("node.platform=telosb radio.mac=ideal", "takes csma or lpl"),
        ("node.platform=telosb radio.frame=117", "room for 116"),
        ("node.platform=telosb radio.bit_rate=1000", "belongs to the paper's radio"),
        ("node.platform=cc2650 radio.tx_dbm=-3", "the levels of cc2650 are 5, 0"),
        ("node.platform=telosb radio.sensitivity_dbm=5", "would never hear"),
        ("node.battery=2MJ", "2600 mAh"),
        ("node.battery=-1", "2600 mAh"),
        ("node.battery=1J node.battery_j=1", "not both"),
    ],
)
def test_what_cannot_work_is_refused(overrides, words):
    with pytest.raises(InputError, match=re.escape(words)):
        roster(*overrides.split())


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("volts = 3.3\n", "", "also needs volts"),
        ("listen_ma", "lisen_ma", "line 2: unknown key 'lisen_ma'"),
        ("0.002", "20", "sleep_ma is above listen_ma"),
        ("3 = 12.5", "3.5 = 12.5", "needs quotes"),
        ("3 = 12.5", "high = 12.5", "the level 'high'"),
    ],
)
def test_a_mistake_in_a_platform_is_named(old, new, words, tmp_path):
    (tmp_path / "board.toml").write_text(OWN.replace(old, new))
    with pytest.raises(InputError, match=re.escape(words)):
        roster(f"node.platform={tmp_path / 'board.toml'}")


def warnings(*overrides):
    return " ".join(build_world(load_scenario(None, ["field.nodes=3", *overrides])).warnings)


@pytest.mark.parametrize(("dbm", "warned"), [(-137, True), (-106, False)])
def test_a_sensitivity_beyond_any_802154_radio_is_pointed_out(dbm, warned, tmp_path):
    (tmp_path / "board.toml").write_text(OWN.replace("-97", str(dbm)))
    assert ("no IEEE 802.15.4 radio hears" in warnings(f"node.platform={tmp_path / 'board.toml'}")) == warned


@pytest.mark.parametrize("control", ["wire", "radio", "none"])
def test_a_coordinator_on_a_mote_is_said_to_need_a_larger_board(control):
    assert ("Linux-class" in warnings(f"mission.control={control}")) == (control == "radio")


@pytest.mark.parametrize(
    ("settings", "codec", "words"),
    [
        ("node.platform=paper", "zstd", ""),
        ("node.platform=telosb", "prefix", "files are not compressed"),
        ("node.platform=nrf52840", "prefix", "files are not compressed"),
        ("node.platform=nrf52840 node.ram=1MB", "zstd", ""),
        ("node.platform=telosb data.codec=zstd", "zstd", "no real node could run"),
    ],
)
def test_auto_picks_no_codec_that_the_ram_could_not_run(settings, codec, words, tmp_path):
    (tmp_path / "1.bin").write_bytes(bytes(5_000))
    overrides = ["field.nodes=3", f"data.files={tmp_path}", *settings.split()]
    assert roster(*overrides).codec == codec
    assert words in warnings(*overrides) and ("zstd" in warnings(*overrides)) == bool(words)
