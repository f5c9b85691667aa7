"""The report and the action list, from the store to the file."""

import io
from dataclasses import replace
from html.parser import HTMLParser

import geopandas
import openpyxl
import pyogrio
import pyproj
import pytest

from cutset.report.action_list import write_actions
from cutset.report.assessed import read_assessment
from cutset.report.beside import Pair
from cutset.report.document import render_report
from cutset.services import assessing, what_if
from cutset.store import runs
from cutset.units import number
from support import layers
from support.networks import build
from support.reports import HOSTILE, hostile_town
from support.roads import EAST, NORTH, UTM, six_towns


class Page(HTMLParser):
    """A report's elements, and its text."""

    def __init__(self, html):
        super().__init__()
        self.elements = []
        self.parts = []
        self.feed(html)
        self.text = " ".join("".join(self.parts).split())
        self.sections = [attributes["id"] for tag, attributes in self.elements if tag == "section"]

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.parts.append(data)


@pytest.fixture(scope="module")
def assess(db, analyse):
    def latest_run(network, **options):
        analyse("assessment", network, **options)
        return assessing.latest(db, network)

    return latest_run


@pytest.fixture(scope="module")
def town_run(load, assess, analyse):
    name = load(hostile_town())
    analyse("valve-connectivity", name)
    return assess(name, budget=1e6, hydraulics=False)


@pytest.fixture(scope="module")
def road_run(load, assess):
    return assess(load(six_towns()), budget=2e7)


def test_a_report_holds_everything_fetches_nothing_and_keeps_ids_as_text(db, town_run, client, graphql):
    links = graphql("query($id: String!) { run(id: $id) { report { url } } }", id=town_run.id)["run"]["report"]
    answer = client.get(links["url"])
    assert answer.headers["content-type"].startswith("text/html")
    assert answer.headers["content-security-policy"].startswith("default-src 'none'")
    page = Page(answer.text)
    assert page.sections == ["summary", "risk", "plan", "actions", "after", "others", "methods"]

    tables = read_assessment(db, town_run.id).tables
    for text in [*tables["actions"]["action"], *tables["actions"]["why"], *tables["gaps"]["advice"], *HOSTILE]:
        assert text in page.text
    assert number(town_run.summary["loss_per_year_after"]) in page.text
    assert not {"script", "iframe"} & {tag for tag, _ in page.elements}
    for _, attributes in page.elements:
        assert not any(name.startswith("on") for name in attributes)
        assert attributes.get("src", attributes.get("href", "#")).startswith(("data:", "#"))


def test_a_workbook_keeps_formulas_as_text_and_stays_metric(db, town_run, client):
    answer = client.get("/download", params={"actions": town_run.id, "format": "xlsx"})
    book = openpyxl.load_workbook(io.BytesIO(answer.content))
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    headings, *cells = book["actions"].values
    rows = [dict(zip(headings, row, strict=True)) for row in cells]
    assert len(rows) == town_run.summary["actions"]
    assert sum(row["cost"] for row in rows) == pytest.approx(town_run.summary["cost"])
    renewed = {row["asset_id"]: row["length_m"] for row in rows if row["kind"] == "renew_pipe"}
    assert renewed["=1+1"] == renewed["007"] == pytest.approx(304.8)
    assert any("placeholders" in str(value) for _, value in book["about"].values)


def test_the_layers_of_a_gis_network_are_in_its_crs_and_under_its_own_ids(db, load, assess, tmp_path):
    network, _ = layers.read(layers.save(layers.utility(), tmp_path / "utility.gpkg"))
    run = assess(load(network), budget=1e6)
    write_actions(db, run, tmp_path / "actions.gpkg", "gpkg")
    points = geopandas.read_file(tmp_path / "actions.gpkg", layer="actions")
    lines = geopandas.read_file(tmp_path / "actions.gpkg", layer="action_lines")
    assert points.crs == lines.crs == UTM
    assert lines[lines["asset_id"] == "007"].length.sum() == pytest.approx(300, abs=0.5)
    valve = points[points["asset_id"] == "V2"].iloc[0]
    assert (valve.geometry.x, valve.geometry.y) == pytest.approx((EAST + 200, NORTH), abs=0.01)
    in_degrees = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform(EAST + 200, NORTH)
    assert (valve["longitude"], valve["latitude"]) == pytest.approx(in_degrees, abs=1e-6)


def test_a_network_without_coordinates_or_actions_still_has_its_files(db, load, assess, tmp_path):
    name = load(build(["R-A", "A-B"], ["R-A@R", "A-B@A"]))
    planned = assess(name, budget=1e6, hydraulics=False)
    assert any("no coordinates" in text for text in write_actions(db, planned, tmp_path / "some.gpkg", "gpkg"))
    rows = geopandas.read_file(tmp_path / "some.gpkg")
    assert len(rows) == planned.summary["actions"]
    assert rows.geometry.isna().all()

    empty = assess(name, budget=0, hydraulics=False)
    write_actions(db, empty, tmp_path / "none.gpkg", "gpkg")
    write_actions(db, empty, tmp_path / "none.xlsx", "xlsx")
    assert pyogrio.read_info(tmp_path / "none.gpkg")["features"] == 0
    assert openpyxl.load_workbook(tmp_path / "none.xlsx")["actions"].max_row == 1

    what_if.edit(db, name, [what_if.EDITS["add_valve"](link="A-B", node="B")])
    page = Page(render_report(db, empty.id))
    assert page.sections == ["summary", "risk", "plan", "methods"]
    for told in ("has no coordinates", "no plan was made", "This assessment is out of date"):
        assert told in page.text


def test_single_feeds_that_are_unknown_are_not_mapped_as_none(db, load, assess):
    network = hostile_town()
    name = load(replace(network, nodes=network.nodes.assign(kind="junction", demand_lps=1.0)))
    page = Page(render_report(db, assess(name, budget=0, hydraulics=False).id))
    assert "The single feeds are not known" in page.text
    assert "On a single feed" not in page.text


def test_the_command_reuses_the_latest_assessment_and_sets_a_fork_beside_it(db, road_run, cutset, tmp_path):
    fork = what_if.apply_plan(db, road_run.id, f"{road_run.network}-safer").name
    cutset("report", road_run.network, "out/roads.html", "actions.csv", "--beside", fork, "--units", "us")
    assert [run.id for run in runs.latest(db, road_run.network, analysis="assessment", limit=9)] == [road_run.id]
    of_fork = assessing.latest(db, fork)
    assert of_fork.summary["budget"] == 2e7

    page = Page((tmp_path / "out" / "roads.html").read_text(encoding="utf-8"))
    assert f"B: {fork}. The expected loss is {number(road_run.summary['loss_per_year_after'])} " in page.text
    assert [attributes["id"] for _, attributes in page.elements if "checked" in attributes] == ["units-us"]
    assert "Reinforce road CD" in (tmp_path / "actions.csv").read_text(encoding="utf-8")
    assert "print the report from a browser" in cutset("report", fork, "roads.pdf", code=1).stderr


def test_a_second_budget_does_not_replace_the_networks_own_plan(db, load, assess, cutset, tmp_path):
    name = assess(load(six_towns()), budget=2e7).network
    cutset("report", name, "two.html", "--beside-budget", 0)
    assert assessing.latest(db, name).summary["budget"] == 2e7
    page = Page((tmp_path / "two.html").read_text(encoding="utf-8"))
    assert "B: budget of 0" in page.text and "The budget is 0, so no plan was made" in page.text
    assert "both sides would be" in cutset("report", name, "two.html", "--beside-budget", 2e7, code=1).stderr
    cutset("report", name, "less.csv", "--reduction", 0.5)
    assert assessing.latest(db, name).parameters.items() >= {"budget": 2e7, "reduction": 0.5}.items()


def test_unrelated_networks_share_no_actions_whatever_their_ids(db, road_run):
    first = read_assessment(db, road_run.id)
    unrelated = replace(first, info=replace(first.info, name="other"))
    fork = replace(first, info=replace(first.info, name="other", fork_of=first.info.name))
    assert Pair(first, unrelated).shared_actions() == set()
    assert Pair(first, fork).shared_actions() == set(first.actions["action"])
    shorter = replace(fork, tables=first.tables | {"actions": first.actions[:-1]})
    assert Pair(first, shorter).differing_actions(first)["action"].tolist() == first.actions["action"].tolist()[-1:]
    assert Pair(first, shorter).differing_actions(shorter).empty


def test_a_download_that_makes_no_sense_says_why(db, town_run, road_run, client):
    (other,) = runs.latest(db, town_run.network, analysis="valve-connectivity", limit=1)
    for asked, status, cause in [
        ({"report": other.id}, 400, "needs a run of assessment"),
        ({"report": "nothing"}, 404, "no run has the id"),
        ({"report": town_run.id, "units": "furlongs"}, 400, "choose from metric, us"),
        ({"report": town_run.id, "beside": road_run.id}, 400, "only two of a kind"),
        ({"actions": town_run.id, "format": "inp"}, 400, "cannot be written as 'inp'"),
    ]:
        answer = client.get("/download", params=asked)
        assert answer.status_code == status
        assert cause in answer.json()["errors"][0]["message"]
