import json
import os
import re
import shutil
import subprocess
import sys
from html import escape
from html.parser import HTMLParser

import pytest

from router.report.page import write_report
from router.tca.verdict import in_a_word

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
needs_chromium = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")


class Page(HTMLParser):
    """A page's text by section, and its elements."""

    def __init__(self, folder):
        super().__init__()
        self.elements, self._texts, self._section = [], {}, "header"
        self.html = (folder / "report.html").read_text(encoding="utf-8")
        self.feed(self.html)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self._section = attributes["id"] if tag == "section" else self._section
        self.elements.append((tag, attributes))

    def handle_data(self, data):
        if self.lasttag not in ("style", "script"):
            self._texts.setdefault(self._section, []).append(data)

    def text(self, section=None):
        texts = [self._texts[section]] if section else self._texts.values()
        words = " ".join(text for each in texts for text in each).split()
        return " ".join(words).replace("\N{MINUS SIGN}", "-")

    def shapes(self, tag, name):
        return [each for kind, each in self.elements if (kind, each.get("class")) == (tag, name)]


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def test_every_page_leads_with_the_answer_and_states_the_limits(folder):
    page, summary = Page(folder), summary_of(folder)
    assert summary["answer"] in page.text("header")
    assert all(each in page.text("header") for each in summary["warnings"] + summary["rests_on"])
    assert all(note in page.text() for note in summary["notes"])
    assert all(limit in page.text("market") for limit in summary["market"]["limits"])
    assert not re.search(r"\b(None|nan|inf)\b", page.html)


def test_no_page_fetches_anything_and_every_link_leads_somewhere(folder):
    page = Page(folder)
    assert not {tag for tag, _ in page.elements} & {"img", "iframe", "object"}
    links = {each.get(key) for _, each in page.elements for key in ("href", "src")}
    places = [f"#{each['id']}" for _, each in page.elements if "id" in each]
    assert links <= {None, "data:,", *places}
    assert len(places) == len(set(places))
    assert not re.search(r"url\(|@import", page.html)


def test_the_same_folder_gives_the_same_bytes_anywhere(folders, tmp_path):
    copy = shutil.copytree(folders["comparison"], tmp_path / "elsewhere")
    (copy / "report.html").unlink()
    code = "import pathlib, router.report.page as page; page.write_report(pathlib.Path())"
    environment = {**os.environ, "PYTHONHASHSEED": "1"}
    subprocess.run([sys.executable, "-c", code], cwd=copy, env=environment, check=True)
    assert Page(copy).html == Page(folders["comparison"]).html


def test_names_stay_text_and_a_policy_fault_is_at_the_top(folders):
    page = Page(folders["markup"])
    assert page.html.count("<script") == 1
    assert f'Order {folders.markup}" under timer' in page.text("orders")
    assert "<script>" in page.text("venues")
    assert "A policy failed on 2 orders" in page.text("header")
    assert f"ValueError: {folders.markup}" in page.text("header")


def test_a_comparison_shows_its_summarys_figures(folders):
    page, cell = Page(folders["comparison"]), summary_of(folders["comparison"])["cells"][0]
    result = cell["results"][1]
    gap, venue = result["difference"], max(result["venues"], key=lambda venue: venue["qty"])
    assert f"{result['fill_rate']:.1%} {result['shortfall']['cents']:.3f}" in page.text("cost")
    assert f"{gap['low']:+.3f} to {gap['high']:+.3f} {in_a_word(gap)}" in page.text("cost")
    parts = " ".join(f"{part['cents']:z.3f}" for part in result["parts"].values())
    assert parts in page.text("parts")
    assert f"{gap['double_penalty']['cents']:+.3f}" in page.text("penalty")
    assert f"{venue['venue']} {venue['share']:.1%}" in page.text("venues")
    assert "answer_rate 30%" in page.text("market")
    assert re.search(r"most from sweep Order (\w+) .*same order Order \1 under sweep", page.text())
    assert f"{result['order_cents_percentiles']['50']:.3f}" in page.text("spread")
    taking = " ".join(f"{each:+z.3f}" for each in list(venue["remove_markout_cents"].values())[:2])
    assert taking in page.text("venues")


def test_a_breakdown_sets_each_group_beside_the_baselines(folders):
    baseline, _, result = summary_of(folders["three"])["cells"][0]["results"]
    text = Page(folders["three"]).text("breakdowns")
    for by in ("size", "time", "side"):
        for own, other in zip(result["breakdowns"][by], baseline["breakdowns"][by], strict=True):
            costs = f"{own['shortfall']['cents']:z.3f} {other['shortfall']['cents']:z.3f}"
            assert f"{own['group']} {own['orders']} {own['fill_rate']:.1%} {costs}" in text


def test_a_costlier_period_is_drawn_higher_and_a_later_one_further_right(folders):
    results = summary_of(folders["three"])["cells"][0]["results"]
    costs = [group["shortfall"]["cents"] for group in results[0]["breakdowns"]["time"]]
    dots = Page(folders["three"]).shapes("circle", "own")[: len(costs)]
    xs, ys = ([float(dot[key].rstrip("%")) for dot in dots] for key in ("cx", "cy"))
    assert len(costs) > 1
    assert xs == sorted(set(xs))
    assert [y for _, y in sorted(zip(costs, ys, strict=True))] == sorted(ys, reverse=True)


def test_one_table_holds_every_policys_venues(folders):
    section = Page(folders["three"]).html.split('id="venues"')[1].split("</section>")[0]
    assert (section.count("<table"), section.count("<tbody")) == (1, 3)


def test_the_top_says_how_much_traded_at_an_assumed_fee(folders):
    # Of 200 shares, 100 are taken on BATS, whose fee has no source, and 100 on EDGA.
    page = Page(folders["replay"])
    assert "50.0% of the simulated volume traded at an assumed fee" in page.text("header")
    assert len(page.shapes("td", "starred")) == 1


def test_the_top_says_whether_the_model_was_varied(folders):
    robust = summary_of(folders["robust"])["robust"]
    assert f"Model varied {robust['answer']}" in Page(folders["robust"]).text("header")
    assert "Model off" in Page(folders["robust"]).text("robust")
    assert "Model varied Not tried." in Page(folders["three"]).text("header")


def test_a_grid_gives_its_best_cell_by_the_seeds_that_did_not_choose_it(folders):
    best, page = summary_of(folders["rates"])["best_cell"], Page(folders["rates"])
    assert f"On the other 2 it is {best['difference']['cents']:+z.3f}" in page.text("grid")
    cells = [each for _, each in page.elements if "--depth" in each.get("style", "")]
    assert [at for at, each in enumerate(cells) if "best" in each["class"]] == [best["cell"]]


def test_timelines_show_slices_stops_and_both_sides_of_a_journal(folders):
    page = Page(folders["slices"])
    assert "Order =up under twap(duration=30s): buy 3,000" in page.text("orders")
    assert "Order down under twap(duration=30s): sell 400" in page.text("orders")
    assert len(page.shapes("rect", "slice")) > 2
    assert len(page.shapes("rect", "wait")) == 2


def test_an_order_of_many_steps_is_drawn_whole_in_fewer_marks(folders):
    page = Page(folders["long"])
    slices = (folders["long"] / "events.jsonl").read_text().count('"event":"slice"')
    boxes = page.shapes("rect", "slice")
    assert "Time is to scale" in page.text("orders")
    assert 10 < len(boxes) < slices
    assert float(boxes[-1]["x"].rstrip("%")) > 90


def test_a_servers_orders_are_found_under_their_clients_names(folders, tmp_path):
    copy = shutil.copytree(folders["replay"], tmp_path / "copy")
    journal = (copy / "events.jsonl").read_text().replace('"alpha"', '"OMS/alpha"')
    arrival = '"event":"order","order_id":"OMS/alpha"'
    (copy / "events.jsonl").write_text(journal.replace(arrival, f'{arrival},"own_id":"alpha"'))
    write_report(copy)
    assert "Order OMS/alpha: buy 300 XYZ" in Page(copy).text("orders")


def test_a_journal_read_in_small_blocks_gives_the_same_page(folders, tmp_path, monkeypatch):
    copy = shutil.copytree(folders["slices"], tmp_path / "copy")
    monkeypatch.setattr("router.report.tales._BLOCK_BYTES", 1)
    write_report(copy)
    assert Page(copy).html == Page(folders["slices"]).html


def test_a_difference_is_drawn_inside_its_interval_on_its_side_of_zero(folders):
    page, cell = Page(folders["comparison"]), summary_of(folders["comparison"])["cells"][0]
    at = next(number for number, (tag, _) in enumerate(page.elements) if tag == "circle")
    dot, whisker = page.elements[at][1], page.elements[at - 3][1]
    zero = [each for _, each in page.elements[:at] if each.get("class") == "zero"][-1]
    low, middle, high, origin = (
        float(place.rstrip("%")) for place in (whisker["x1"], dot["cx"], whisker["x2"], zero["x1"])
    )
    gap = cell["results"][1]["difference"]
    assert 0 <= low < middle < high <= 100
    assert (middle - origin) / (high - low) == pytest.approx(
        gap["cents"] / (gap["high"] - gap["low"]), abs=0.01
    )


@pytest.mark.parametrize("survives", [True, False])
def test_the_heading_says_whether_the_ranking_survives(folders, tmp_path, survives):
    copy = shutil.copytree(folders["comparison"], tmp_path / "copy")
    summary = summary_of(copy)
    summary["cells"][0]["ranking"]["survives"] = survives
    (copy / "summary.json").write_text(json.dumps(summary))
    write_report(copy)
    heading = "The ranking survives" if survives else "The ranking depends on the penalty"
    assert Page(copy).text("penalty").startswith(heading)


def test_a_heat_map_has_each_cell_in_its_place(folders):
    changes = [cell["results"][0]["change"] for cell in summary_of(folders["grid"])["cells"]]
    _, right, below, corner = (
        each and f"{each['cents']:+z.3f} {each['low']:+z.3f} to {each['high']:+z.3f}"
        for each in changes
    )
    text = Page(folders["grid"]).text("grid")
    assert "router.protection 0 3 0ms baseline" in text
    assert text.endswith(f"{right} 1s {below} {corner}")


def test_a_large_grid_is_whole_in_the_heat_map_and_abridged_below(folders):
    page = Page(folders["wide"])
    assert sum("--depth" in each.get("style", "") for _, each in page.elements) == 13
    assert "only the first cell and the one that did best" in page.text("cost")


def test_an_assumption_that_the_grid_varies_is_not_given_as_fixed(folders):
    page = Page(folders["rates"])
    assert "answer_rate 0 and 1, by the grid" in page.text("market")
    assert "0% of exposed" not in page.text("header")


def test_a_timeline_has_the_timers_children_and_fills_of_its_story(folders):
    page = Page(folders["replay"])
    assert "Cancelled by price protection Order alpha" in page.text("orders")
    timers, children = page.shapes("rect", "timer"), page.shapes("rect", "child")
    assert (len(timers), len(children)) == (2, page.text("orders").count("Sends c"))
    cheaper, _, dearer, _ = page.shapes("circle", "fill")
    protection, _ = page.shapes("line", "protection")
    assert dearer["cy"] == protection["y1"]
    assert float(cheaper["cy"]) > float(dearer["cy"])
    assert "cancelled: price_protection 1 50.0%" in page.text("cancels")


def test_an_auction_is_shown_with_its_halt(folders):
    page = Page(folders["halt"])
    assert "Filled in an auction" in page.text("orders")
    assert page.shapes("rect", "halt")
    assert "A fault on NYSE at 10:00:00.2: slow by 5ms." in page.text("market")


@pytest.mark.parametrize(
    ("name", "section", "words"),
    [
        ("unfilled", "venues", "Nothing was filled."),
        ("unfilled", "orders", "Limit 1.00 is off the scale."),
        ("rejected", "cost", "There is no cost to measure."),
        ("rejected", "cancels", "rejected: off_tick 1 100.0%"),
        ("options", "cost", "Cents a contract"),
        ("days", "days", "2018-01-03"),
        ("days", "orders", "Order first on 2018-01-02"),
        ("days", "orders", "Order second on 2018-01-03"),
        ("real", "cost", "Only actual is real"),
        ("real", "orders", "Real orders have no journal"),
        ("replay", "market", "The market data is from quotes.csv."),
    ],
)
def test_a_page_suits_its_run(folders, name, section, words):
    assert words in Page(folders[name]).text(section)


def test_twelve_venues_all_have_a_row(folders):
    assert Page(folders["twelve"]).text("venues").count(" 8.3% ") == 12


def test_each_day_has_a_page_of_its_own(folders):
    assert "Order first" in Page(folders["days"] / "2018-01-02").text("orders")


def test_a_run_with_no_orders_has_a_page(folders, tmp_path):
    copy = shutil.copytree(folders["rejected"], tmp_path / "copy")
    summary, journal = summary_of(copy), copy / "events.jsonl"
    summary["result"]["orders"] = dict.fromkeys(summary["result"]["orders"], 0)
    summary["result"]["rejected_by_reason"] = {}
    (copy / "summary.json").write_text(json.dumps(summary))
    orders = copy / "orders.csv"
    orders.write_text(orders.read_text().splitlines(keepends=True)[0])
    journal.write_text(journal.read_text().splitlines(keepends=True)[0])
    write_report(copy)
    assert "0 orders" in Page(copy).text("header")
    assert "step by step" not in Page(copy).text()


def in_chromium(frames, script, tmp_path):
    """What the script writes down of pages that are open in frames, each of its own width."""
    harness = tmp_path / "harness.html"
    tags = (
        f'<iframe name="{name}" width="{width}" srcdoc="{escape(html)}"></iframe>'
        for name, (width, html) in frames.items()
    )
    harness.write_text(f'<meta charset="utf-8">{"".join(tags)}{script}', encoding="utf-8")
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    command = [CHROMIUM, *flags, "--dump-dom", harness.as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=180).stdout.decode()
    return json.loads(re.search("<pre>(.*)</pre>", dom)[1])


MEASURE = """<pre></pre><script>
onload = () => document.querySelector("pre").textContent = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
    for (const each of all("details")) each.open = true;
    const spills = box => box.scrollWidth > box.clientWidth + 1;
    return {
      name: frame.name,
      styled: frame.contentWindow.getComputedStyle(page.querySelector(".facts")).display == "flex",
      wraps: all("#venues .name, .story .who").some(cell => {
        const range = page.createRange();
        range.selectNodeContents(cell);
        return range.getClientRects().length > 1;
      }),
      requests: frame.contentWindow.performance.getEntriesByType("resource").length,
      spills: spills(page.documentElement) || (frame.width > 600 && all(".scroll").some(spills)),
      squashed: all(".plot svg").some(svg => svg.checkVisibility()
        && svg.getBoundingClientRect().width < 200),
    };
  }));
</script>"""


@needs_chromium
def test_in_a_browser_every_page_fits_a_phone_a_sheet_and_a_desk(folders, tmp_path):
    frames = {
        f"{name} at {width}": (width, Page(folders[name]).html)
        for name in folders.names
        for width in (360, 1200)
    }
    # A sheet of A4, with the print styles in force.
    for name in folders.names:
        html = Page(folders[name]).html.replace("@media print", "@media all")
        frames[f"{name} on paper"] = (690, html)
    measured = in_chromium(frames, MEASURE, tmp_path)
    sound = {"styled": True, "wraps": False, "requests": 0, "spills": False, "squashed": False}
    assert len(measured) == len(frames)
    assert [each for each in measured if each != {**sound, "name": each["name"]}] == []


USE = """<pre></pre><script>
onload = () => {
  const [page, plain] = [...document.querySelectorAll("iframe")].map(each => each.contentDocument);
  const seen = (selector, on = page) =>
    [...on.querySelectorAll(selector)].filter(each => each.checkVisibility());
  const texts = (selector, on) => seen(selector, on).map(each => each.textContent);
  const press = (section, name) =>
    seen(`${section} button`).find(b => b.textContent == name).click();
  const found = {plain: texts("#venues .heading", plain), controls: seen("select", plain).length};
  found.sorted = [1, 2, 3].map(() => (press("#cost", "Cost"), texts("#cost tbody th")));
  found.first = texts("#venues .heading");
  const select = page.querySelector("#venues select");
  select.value = "0-0";
  select.dispatchEvent(new Event("change"));
  found.chosen = texts("#venues .heading, #orders .heading, #day span");
  press("#venues", "Fees,\\u00a0$");
  found.venues = texts("#venues .name");
  const link = seen("#orders tbody a")[1];
  found.before = texts("#orders details[open] summary");
  link.addEventListener("click", event => event.preventDefault());  // A frame has no address.
  link.click();
  found.opened = texts("#orders details[open] summary");
  document.querySelector("pre").textContent = JSON.stringify(found);
};
</script>"""


@needs_chromium
def test_in_a_browser_tables_sort_a_policy_is_chosen_and_an_order_opens(folders, tmp_path):
    folder = folders["three"]
    html, results = Page(folder).html, summary_of(folder)["cells"][0]["results"]
    plain = re.sub("<script>.*</script>", "", html, flags=re.DOTALL)
    found = in_chromium({"page": (1200, html), "plain": (1200, plain)}, USE, tmp_path)
    names = [each["policy"] for each in results]
    by_cost = [each["policy"] for each in sorted(results, key=lambda r: r["shortfall"]["cents"])]
    assert (found["plain"], found["controls"]) == (names, 0)
    assert found["sorted"] == [by_cost, by_cost[::-1], names]
    assert found["first"] == [next(name for name in by_cost if name != "sweep")]
    assert found["chosen"] == ["sweep"] * 3
    venues = [each for each in results[0]["venues"] if each["qty"]]
    venues.sort(key=lambda each: float(each["fees"]))
    assert found["venues"] == [*(each["venue"] for each in venues), "All"]
    second = summary_of(folder / "runs/1-sweep")["result"]["costliest_orders"][1]
    assert found["before"] == []
    assert [f"Order {second['id']} under sweep" in each for each in found["opened"]] == [True]
