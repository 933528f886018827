"""`stowage plan -o html` in headless Chromium. Screenshots are left in build/screenshots/."""
import itertools
import json

import pytest

from tests.process import scenes
from tests.process.browser import Browser
from tests.process.programs import BUILD, deployment, node, plan, run

QUICK = ["--effort", "0.02"]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("chromium"))
    yield browser
    browser.close()


@pytest.fixture
def show(browser, tmp_path, request):
    """Opens the page of some objects. No page may raise an error, fetch, or show a non-value."""
    def show(objects, *args, code=0, **view):
        path = tmp_path / "plan.html"
        path.write_text(scenes.stowage("plan", objects, "-o", "html", *args, code=code).stdout)
        browser.open(path, **view)
        return browser

    yield show
    (BUILD / "screenshots").mkdir(exist_ok=True)
    browser.screenshot(BUILD / "screenshots" / f"{request.node.name}.png")
    assert browser.problems == []
    markup = "".join(browser.each("main, aside", "e.outerHTML"))
    assert markup and not [word for word in ["NaN", "undefined", "Infinity", "[object"]
                           if word in markup]
    assert browser.run("document.documentElement.scrollWidth <= innerWidth")


def panels(page):
    return page.each(".panel", "e.id")


def overlaps(boxes):
    return [(a, b) for a, b in itertools.combinations(boxes, 2)
            if min(a["right"], b["right"]) - max(a["left"], b["left"]) > 2
            and min(a["bottom"], b["bottom"]) - max(a["top"], b["top"]) > 2]


def test_the_page_shows_the_plan(show):
    page = show(scenes.pair(), "--title", "The shop")
    assert page.run("document.title") == "The shop"
    assert page.texts(".figure strong") == ["1 MB"]
    assert page.each(".node", "[...e.querySelectorAll('h3, .chip')].map((x) => x.textContent)") == [
        ["big", "db", "web"], ["small", "log"]]
    assert page.each(".node .gauges > :nth-child(2) i",
                     "e.style.width") == ["100%", "50%"]
    assert page.texts(".edge title") == ["web → db: 9 MB, 0 B between nodes",
                                         "web → log: 1 MB, 1 MB between nodes"]
    assert page.texts("#traffic .thread") == ["big ↔ small: 1 MB"]


def test_the_value_stands_beside_the_default_spread(show):
    objects = scenes.crowd(5)
    group, = plan(objects, "--details")["groups"]
    saved = round(100 * (1 - group["value"] / group["spreadValue"]))
    assert show(objects).texts(".badge") == [f"{saved}% less than spread"]


SIGNS = {  # by objective: an element that only it has, and a part of that element's text
    "traffic": ("#map .thread", "north ↔ south: 9 MB"),
    "completion": (".lanes", "150 ms"),
    "data": (".edge.reads", "web → db: reads 600 MB"),
    "cost": ("#sizes .chips", "north42/s"),
    "servers": ("#map .thread", "hill → north: 9 requests a second"),
    "follow": ("#map .client", "The client of web"),
}


def test_no_objective_is_left_out():
    rows = run("stowage", "objectives").stdout.splitlines()[1:]
    listed = [row.split()[0] for row in rows if not row.startswith(" ")]  # long rows wrap
    assert sorted(listed) == sorted(SIGNS)


@pytest.mark.parametrize("objective", SIGNS)
def test_every_objective_has_its_picture(show, objective):
    page = show(scenes.for_objective(objective))
    selector, text = SIGNS[objective]
    assert page.texts(".card b") == [objective]
    assert text in page.texts(selector)[0]
    assert {"hill", "north", "south"} <= set(page.texts("#map .label"))


def test_the_timeline_is_to_scale(show):
    page = show(scenes.for_objective("completion"))
    first, second = page.boxes(".lane i")
    assert first["right"] == pytest.approx(second["left"], abs=1)
    assert first["width"] == pytest.approx(2 * second["width"], abs=2)


def test_the_map_keeps_neighbours_together_across_the_date_line(show):
    objects = scenes.for_objective("traffic")
    for site, lon in zip(objects[2]["spec"]["sites"], [179.99, -179.99, -179.97]):
        site["location"]["lon"] = lon
    west, east = show(objects).boxes("#map .dot")
    assert west["x"] < east["x"] and west["y"] > east["y"]


def test_moves_are_listed(show):
    page = show(scenes.running(), "--max-moves", 5)
    assert page.texts("#moves td:last-child") == ["4 MB", "0 B"]
    assert page.texts(".badge") == ["100% less after moves"]


def test_a_plan_of_nothing_is_still_a_page(show):
    assert panels(show([node("a")])) == ["nodes"]


def test_a_workload_that_only_the_plan_knows_is_still_shown(show):
    page = show(scenes.running(), "--max-moves", 1)
    page.run("""const data = JSON.parse(document.getElementById("plan").textContent);
                document.body.replaceChildren();
                showPlan({...data, workloads: [], edges: []})""")
    assert page.texts(".chip span") == ["web", "db"]


def test_cycles_and_silent_edges_are_drawn(show):
    page = show([node("a", cpu="0", memory="0"),
                 *(deployment(name, cpu="0", memory="0", sends_to=to)
                   for name, to in {"x": "y=0", "y": "z, x", "z": "x"}.items())])
    assert len(page.boxes(".edge")) == 4 and not overlaps(page.boxes(".box"))


@pytest.mark.parametrize("services, apps", [(5, 1), (36, 1), (120, 3), (500, 1), (500, 25)])
def test_it_stays_readable_as_it_grows(show, services, apps):
    page = show(scenes.crowd(services, apps), *QUICK)
    assert len(page.boxes("#graph [data-picks]")) == services
    labels = [box for box in page.boxes("#graph text") if box["width"]]
    assert len(labels) >= min(services, 25)
    assert min(box["height"] for box in labels) >= 9
    assert not overlaps(labels) and not overlaps(page.boxes("#graph .box"))
    assert page.run("document.body.scrollHeight") < 4500

    page.click("input")
    page.type("service-3")
    assert page.texts("#inspector h2") == ["service-3"]
    assert "service-3" in page.texts(".box.picked .name")


def test_an_app_can_be_looked_at_alone(show):
    page = show(scenes.crowd(120, 12), *QUICK)
    page.run("const menu = document.querySelector('select'); menu.selectedIndex = 3;"
             "menu.dispatchEvent(new Event('change'))")
    assert sorted(page.texts(".box .name")) == sorted(f"service-{i}" for i in range(2, 120, 12))


def test_long_lists_unfold(show):
    page = show(scenes.crowd(200), *QUICK)
    assert len(page.boxes(".node")) == 20
    page.click("#nodes .more")
    assert len(page.boxes(".node")) == 41 and not page.boxes("#nodes .more")


def test_picking_lights_up_relatives_and_survives_a_reload(show):
    page = show(scenes.pair())
    page.click(".chip", 2)
    assert page.texts("#inspector h2") == ["log"]
    assert sorted(page.texts(".box.lit .name")) == ["log", "web"]
    assert page.texts(".node.lit h3") == ["small"]
    page.click("#inspector .link")
    page = show(scenes.pair(), fragment=page.run("location.hash"))
    assert page.texts("#inspector h2") == ["small"]


def test_the_keyboard_picks_and_lets_go(show):
    page = show(scenes.pair())
    page.run("document.querySelector('.box').focus()")
    page.press("Enter")
    assert page.texts("#inspector h2") == ["web"]
    page.press("Escape")
    assert page.texts("#inspector h2") == page.texts(".lit") == []


def test_dark_follows_the_system_and_the_button(show):
    def brightness(page):
        colour = page.run("getComputedStyle(document.body).backgroundColor")
        return max(json.loads(f"[{colour[4:-1]}]"))

    assert brightness(show(scenes.pair())) > 200
    page = show(scenes.pair(), scheme="dark")
    assert brightness(page) < 50
    page.click("#theme")
    assert brightness(page) > 200


def test_it_fits_a_telephone(show):
    page = show(scenes.for_objective("completion"), width=390, fragment="#node=n1")
    assert all(box["right"] <= 390 for box in page.boxes(".panel, .node, #inspector"))


def test_hostile_names_stay_text(show):
    page = show(scenes.hostile(), "--title", scenes.HOSTILE[0], code=1)
    assert page.run("document.title") == scenes.HOSTILE[0]
    assert set(scenes.HOSTILE) <= set(page.texts(".node h3")) & set(page.texts(".chip span"))
    assert panels(page)[0] == "unplaced"
    for index, name in enumerate(page.texts(".node h3")):
        page.click(".node h3", index)
        assert page.texts("#inspector h2") == [name]
    assert len(page.boxes("script")) == 2 and not page.boxes("img")
