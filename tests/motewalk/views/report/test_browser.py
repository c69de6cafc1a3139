"""The page in headless Chromium. Every test also fails on a console message or a request."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import motewalk
from motewalk.base.units import energy_text, size_text
from motewalk.record.trace import Trace
from node_agent.energy import MOTE_PURPOSES

EXAMPLES = Path(__file__).parents[4] / "examples"
PATIENCE_MS = 60_000
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def browser(program):
    with sync_playwright() as playwright:
        arguments = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=program("chromium"), args=arguments)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    pages, complaints = [], []

    def open_report(result, fragment="", width=1400, **options):
        url = (result.folder / "report.html").as_uri()
        page = browser.new_page(viewport={"width": width, "height": 900}, offline=True, **options)
        pages.append(page)
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: request.url.startswith(url) or complaints.append(request.url))
        page.goto(url + fragment)
        if options.get("java_script_enabled", True):
            expect(page.locator("#status")).to_have_count(0)
        return page

    yield open_report
    for page in pages:
        page.close()
    assert complaints == []


def picture(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate("document.getElementById('map').toDataURL()")


def gauge(page, label):
    return page.locator("#inspector .gauge", has_text=label)


def click_on_map(page, result, name):
    """Where the node should be, if the field is centred, has north up and keeps its proportions."""
    places = {node.name: node.position_m for node in Trace(result.folder / "trace.msgpack").header.nodes}
    box = page.locator("#map").bounding_box()
    (west, east), (south, north) = ((min(axis), max(axis)) for axis in zip(*places.values(), strict=True))
    scale = min((box["width"] - 68) / (east - west), (box["height"] - 68) / (north - south))
    x = box["width"] / 2 + (places[name][0] - (west + east) / 2) * scale
    y = box["height"] / 2 - (places[name][1] - (south + north) / 2) * scale
    page.locator("#map").click(position={"x": x, "y": y})


@pytest.mark.parametrize("which", ["clean", "faulty"])
def test_the_page_shows_the_figures_of_the_summary_and_can_be_explored(visit, request, which):
    result = request.getfixturevalue(which)
    summary, page = result.summary, visit(result)
    blocks, plan = summary["blocks"], summary["plan"]
    stored = [block for block in blocks if block["state"] == "stored"]
    assert (len(stored) == len(blocks)) == (which == "clean")
    expect(page.locator("h1")).to_contain_text("All 9 blocks" if which == "clean" else f"{len(stored)} of 9")
    saved, spent = sum(block["original_bytes"] for block in stored), sum(summary["energy_j"].values())
    expect(page.locator("#answer-data strong")).to_have_text(size_text(saved))
    expect(page.locator("#answer-cost strong")).to_have_text(energy_text(spent))
    expect(page.locator("#answer-plan")).to_contain_text(energy_text(plan["total_j"]))
    for card in page.locator(".answers article").all():
        expect(card).to_be_in_viewport(ratio=1)
    shown = {purpose: summary["energy_j"][purpose] for purpose in MOTE_PURPOSES}
    assert sum(shown.values()) == spent
    for row, (purpose, joules) in zip(page.locator("#energy tbody tr").all(), shown.items(), strict=True):
        planned = energy_text(plan[f"{purpose}_j"]) if f"{purpose}_j" in plan else "–"
        expect(row.locator(".number")).to_have_text([planned, energy_text(joules)])
    expect(gauge(page, "In storage")).to_contain_text(
        size_text(sum(n["stored_bytes"] for n in summary["nodes"]))
    )

    at_the_end = picture(page)
    page.locator("#scrub").fill("0")
    expect(gauge(page, "Waiting")).to_contain_text("144 kB")
    expect(gauge(page, "In storage")).to_contain_text("0 bytes of")
    assert picture(page) != at_the_end
    page.locator("#scrub").press("End")
    assert picture(page) == at_the_end

    node = max(summary["nodes"], key=lambda node: (node["stored_bytes"], node["spent_j"]))
    click_on_map(page, result, node["id"])
    inspector = page.locator("#inspector")
    expect(inspector.locator("h2")).to_have_text(f"Node {node['id']}")
    expect(gauge(page, "Stored")).to_contain_text(f"{size_text(node['stored_bytes'])} of 16 kB")
    expect(gauge(page, "Battery")).to_contain_text(energy_text(node["spent_j"]))
    expect(inspector.locator("tr", has_text="discovery")).to_contain_text(
        energy_text(node["energy_j"]["discovery"])
    )
    expect(inspector.locator("tr", has_text="Beacon")).to_be_attached()

    block = next(block for block in blocks if block["reference"])
    page.locator("#blocks td:first-child").get_by_role("link", name=block["id"], exact=True).click()
    expect(inspector.locator("h2")).to_have_text(f"Block {block['id']}")
    expect(inspector).to_contain_text(f"Shrunk from 16 kB to {size_text(block['bytes'])}")
    expect(inspector).to_contain_text(f"Block {block['reference']}, its reference")
    inspector.locator("p", has_text="its reference,").get_by_role("link").first.click()
    expect(inspector).to_contain_text(re.compile(rf"cannot be read without it: (\d+, )*{block['id']}"))
    page.go_back()
    expect(inspector.locator("h2")).to_have_text(f"Block {block['id']}")


def test_a_fault_shows_from_its_moment_and_a_lost_block_has_its_cause(visit, faulty):
    page = visit(faulty)
    page.locator("#story li", has_text="node 3 crashes").get_by_role("link").click()
    expect(page.locator("#inspector .alarm")).to_have_text("crashed")
    page.locator("#scrub").press("ArrowLeft")
    expect(page.locator("#inspector .alarm")).to_have_count(0)
    lost = next(block for block in faulty.summary["blocks"] if block["state"] == "lost")
    page.locator("#blocks input").fill("lost")
    page.locator("#blocks tbody a").first.click()
    expect(page.locator("#inspector")).to_contain_text(lost["cause"])


def test_a_violation_links_to_its_moment(visit, broken):
    page, violation = visit(broken), broken.summary["violations"][0]
    assert 0 < violation["time_s"] < broken.summary["duration_s"]
    expect(page.locator("h1")).to_contain_text("a rule was broken")
    first = page.locator("#violations li").first
    expect(first).to_contain_text(violation["message"])
    first.get_by_role("link").first.click()
    expect(page.locator("#clock")).to_contain_text(f"{violation['time_s']:.3f} s")
    expect(page.locator("#inspector h2")).to_have_text(f"Node {violation['node']}")
    expect(page.locator("#map")).to_be_in_viewport()


def test_users_text_stays_text(visit, oddly_named):
    page = visit(oddly_named)
    names = [node["id"] for node in oddly_named.summary["nodes"]]
    assert "</script><b>x" in names
    expect(page.locator("#nodes tbody td:first-child")).to_have_text(names)
    for link, name in zip(page.locator("#nodes tbody a").all(), names, strict=True):
        link.click()
        expect(page.locator("#inspector h2")).to_have_text(f"Node {name}")
        expect(page.locator("#clock")).to_contain_text("the end")
    click_on_map(page, oddly_named, "</script><b>x")
    expect(page.locator("#tip")).to_contain_text("</script><b>x")
    page.locator("summary").click()
    expect(page.locator("pre")).to_contain_text('"</script><b>x"')
    expect(page.locator("b", has_text="x")).to_have_count(0)


def test_the_replay_and_the_map_work_by_keyboard(visit, oddly_named):
    page = visit(oddly_named)
    for _ in range(2):
        page.keyboard.press("Tab")
    expect(page.locator("#play")).to_be_focused()
    page.locator("#speed").select_option("0.25")
    page.locator("#play").press("Enter")
    expect(page.locator("#scrub")).to_have_value(re.compile(r"^[1-9]\d?$"))
    page.keyboard.press("Enter")
    expect(page.locator("#play")).to_have_text("Play")
    page.keyboard.press("Tab")
    for key in ("End", "ArrowLeft", "ArrowLeft"):
        page.keyboard.press(key)
    expect(page.locator("#clock small")).not_to_have_text("the end")
    page.locator("#play").press("Enter")
    expect(page.locator("#clock small")).to_have_text("the end")
    page.locator("#map").focus()
    for key, name in (("ArrowUp", "名前"), ("ArrowUp", "H"), ("ArrowRight", "I"), ("ArrowDown", "<!--")):
        page.keyboard.press(key)
        expect(page.locator("#inspector h2")).to_have_text(f"Node {name}")
    page.keyboard.press("Escape")
    expect(page.locator("#inspector h2")).to_have_text("The field")
    whole = picture(page)
    page.keyboard.press("+")
    assert picture(page) != whole
    page.keyboard.press("0")
    assert picture(page) == whole
    page.locator("#find").fill("proto")
    page.keyboard.press("Enter")
    expect(page.locator("#inspector h2")).to_have_text("Node __proto__")


def test_tables_sort_and_turn_pages(visit, clean):
    page = visit(clean)
    by_spending = [node["id"] for node in sorted(clean.summary["nodes"], key=lambda node: -node["spent_j"])]
    page.locator("#nodes").get_by_role("button", name="Spent").click()
    expect(page.locator("#nodes tbody a")).to_have_text(by_spending[:12])
    page.locator("#nodes").get_by_role("button", name="Next").click()
    expect(page.locator("#nodes tbody a")).to_have_text(by_spending[12:])


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_a_narrow_window_needs_no_sideways_scrolling_and_text_has_contrast(visit, faulty, scheme):
    def luminance(selector, colour):
        text = page.locator(selector).first.evaluate(f"element => getComputedStyle(element).{colour}")
        channels = [((int(value) / 255 + 0.055) / 1.055) ** 2.4 for value in re.findall(r"\d+", text)[:3]]
        return 0.05 + sum(
            weight * value for weight, value in zip((0.2126, 0.7152, 0.0722), channels, strict=True)
        )

    page = visit(faulty, "#node=3", width=340, color_scheme=scheme)
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    card = luminance(".card", "backgroundColor")
    assert (card > 0.5) == (scheme == "light")
    for selector in ("h1", ".soft", "#story a", ".moments b"):
        assert max(luminance(selector, "color") / card, card / luminance(selector, "color")) >= 4.5
    page.locator("#theme").click()
    assert (luminance(".card", "backgroundColor") > 0.5) == (scheme == "dark")


def test_the_answers_need_no_script(visit, clean):
    page = visit(clean, java_script_enabled=False)
    assert "144 kB" in page.locator("#answer-data").inner_text()


@pytest.mark.parametrize(
    ("overrides", "until", "headline"),
    [
        ({"field.nodes": 1, "data.nodes": 0}, None, "no data to save"),
        ({"field.nodes": 3, "data.nodes": 3, "node.battery_j": 0}, None, "3 stranded"),
        ({"field.nodes": 9, "field.side_m": 9000, "node.storage": 0}, None, "stranded"),
        ({"field.nodes": 9}, "discover", "Stopped as asked"),
        ({"field.nodes": 9}, "plan", "Stopped as asked"),
        ({"field.links": EXAMPLES / "data" / "links.csv"}, None, "saved"),
    ],
    ids=["one node", "no battery", "no links", "no plan", "only a plan", "no positions"],
)
def test_unusual_runs_have_a_working_page(visit, tmp_path, overrides, until, headline):
    sizes = {"data.overflow": 2000, "node.storage": 2000}
    result = motewalk.run(sim=True, planner="lp-walk", overrides=sizes | overrides, until=until, out=tmp_path)
    page = visit(result, "#node=nobody&at=nonsense")
    expect(page.locator("h1")).to_contain_text(headline)
    page.get_by_label("Energy spent").check()
    page.locator("#scrub").press("Home")
    page.locator("#map").press("ArrowLeft")
    expect(page.locator("#inspector h2")).to_contain_text("Node")
    assert not re.search(r"NaN|undefined|Infinity|null|\b(true|false)\b", page.locator("main").inner_text())


def run_grid(folder, overrides, **options):
    return motewalk.run(EXAMPLES / "grid.toml", sim=True, overrides=overrides, out=folder, **options)


def test_a_protocols_page_speaks_of_no_mission_and_explains_its_halos(visit, tmp_path):
    radio = {"node.platform": "telosb", "field.range_m": 150}
    result = run_grid(tmp_path, radio, protocol=f"{EXAMPLES / 'own' / 'tree.py'}:Tree", duration=20)
    page = visit(result)
    assert result.summary["network"]["collisions"]
    expect(page.locator(".legend")).to_contain_text("Collisions")
    mission_words = re.compile(r"\b(block|walk|offload|plan|storage|stored|waiting|at risk)", re.IGNORECASE)
    assert not mission_words.findall(page.locator("main").inner_text())
    page.locator("#nodes tbody a").first.click()
    expect(page.locator("#inspector h2")).to_contain_text("Node")
    assert not mission_words.findall(page.locator("#inspector").inner_text())


def test_without_a_coordinator_the_page_gives_the_cost_of_deciding_and_no_plan(visit, tmp_path):
    result = run_grid(tmp_path, {"mission.control": "none"})
    page = visit(result)
    expect(page.locator("#answer-control strong")).to_have_text(
        energy_text(result.summary["energy_j"]["control"])
    )
    expect(page.locator("#energy thead th")).to_have_text(["Purpose", "Spent"])
    expect(page.locator(".facts")).not_to_contain_text("round")


def test_a_deployments_page_leads_with_the_lifetime_and_fits_a_narrow_window(visit, tmp_path):
    result = motewalk.run(
        EXAMPLES / "site.toml", sim=True, overrides={"sensing.policy": "keep"}, out=tmp_path
    )
    page = visit(result, width=340)
    expect(page.locator("#answer-death strong")).to_have_text("93.8 years")
    expect(page.locator("#energy tbody th")).to_contain_text(["idle", "flash"])
    expect(page.locator("#nodes tbody tr").first).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
