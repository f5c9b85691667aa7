"""What a shut-off says of guesses, devices, closed valves and tanks, on networks worked out by hand."""

from dataclasses import replace

import pytest

from cutset.water.isolation.locating import Position
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.shutoff import Planner
from cutset.water.what_if.editor import edited
from cutset.water.what_if.edits import AddValve, MoveValve, TwinPipe
from cutset_loaders.assets.connections import with_more_customers
from cutset_loaders.errors import InputError
from cutset_loaders.report import Report
from support.layers import layer, read, save
from support.networks import build, inp_text
from support.roads import EAST, NORTH


def plan(network, *pipes, **request):
    return Planner(Segmentation.found(network)).plan(pipes, **request)


def valves(shutoff):
    return {valve.valve: "optional" if valve.optional else "must" for valve in shutoff.valves_to_close}


def marked(network, table, name, **values):
    rows = getattr(network, table).copy()
    for column, value in values.items():
        rows.loc[rows["id"] == name, column] = value
    return replace(network, **{table: rows})


def chain():
    return build(["R-A", "A-B", "B-C"], ["R-A@R", "A-B@A", "B-C@B"])


def test_a_guessed_valve_is_named_with_the_valves_to_close_if_the_guess_is_wrong():
    network = marked(chain(), "valves", "B-C@B", doubt="it is taken to shut 'B-C'")
    shutoff = plan(network, "B-C")
    (doubt,) = shutoff.doubts
    assert (doubt.id, doubt.fallback.valves_to_close, doubt.fallback.loses.nodes) == ("B-C@B", ["A-B@A"], ["B"])
    assert shutoff.warnings == [
        "Valve B-C@B: it is taken to shut 'B-C'. If it does not stop the water, also close A-B@A; "
        "a further 1 L/s would lose water."
    ]
    assert plan(network, "A-B").warnings == plan(network, "R-A").warnings == []


def test_a_valve_of_unknown_type_is_not_relied_on():
    shutoff = plan(marked(chain(), "valves", "B-C@B", may_not_isolate=True), "B-C")
    assert (valves(shutoff), shutoff.failed_valves) == ({"A-B@A": "must"}, [])
    assert "B-C@B: its type is unknown. It is not relied on" in shutoff.warnings[0]


def test_a_loose_end_beside_the_work_gives_the_valves_to_close_if_it_is_joined():
    network = build(["R-A", "A-B", "A-C", "C-D"], ["A-B@A", "A-C@A", "C-D@C"])
    network = marked(network, "nodes", "D", near_link="A-B", near_along_m=50.0)
    for pipe, further in (("A-B", ["C-D@C"]), ("C-D", ["A-B@A"]), ("A-C", ["C-D@C"])):
        (doubt,) = plan(network, pipe).doubts
        assert (doubt.id, doubt.fallback.valves_to_close) == ("D", further)


def test_work_that_a_pump_shields_says_so_and_work_on_the_pump_closes_both_sides():
    network = build(["R-A", "B-C", "C-T"], ["R-A@R", "C-T@C"], extra="[PUMPS]\nX A B POWER 1")
    shutoff = plan(network, "R-A")
    assert (valves(shutoff), shutoff.out_of_service.nodes) == ({"R-A@R": "must"}, ["A"])
    assert "relies on pump X holding back water. If it does not, also close C-T@C" in shutoff.warnings[0]
    assert valves(plan(network, "X")) == valves(plan(network, "B-C")) == {"C-T@C": "must", "R-A@R": "must"}


def test_a_check_valve_may_be_anywhere_along_its_pipe():
    network = build(["R-A", ("A-B", "100 150 120 0 CV"), "B-T"], ["R-A@A", "B-T@B"])
    network = with_more_customers(network, [{"id": "house", "link": "A-B", "along_m": 90.0}], Report())
    assert valves(plan(network, "A-B")) == {"B-T@B": "must", "R-A@A": "must"}
    assert plan(network, close_valves=["R-A@A"]).customers == ["house"]


@pytest.mark.parametrize(
    ("control", "isolated", "warning"),
    [
        ("[CONTROLS]\nLINK X OPEN IF NODE B BELOW 10", [], "Supply to 1 L/s lasts only if the standby pump X starts."),
        ("[CONTROLS]\nLINK X CLOSED IF NODE B ABOVE 90", ["B"], "Starting pump X could restore 1 L/s"),
        ("[CONTROLS]\nLINK X OPEN IF NODE B BELOW 10 DISABLED", ["B"], "Starting pump X could restore 1 L/s"),
    ],
)
def test_a_closed_pump_supplies_only_if_something_can_start_it(control, isolated, warning):
    extra = f"[PUMPS]\nX W B POWER 1\n[STATUS]\nX Closed\n{control}"
    network = build(["R-A", "A-B"], ["A-B@A", "A-B@B"], reservoirs=("R", "W"), extra=extra)
    shutoff = plan(network, "A-B")
    assert shutoff.isolated.nodes == isolated
    assert any(warning in given for given in shutoff.warnings)


def test_a_pump_that_the_network_always_needs_is_no_standby():
    extra = "[PUMPS]\nX R A POWER 1\n[STATUS]\nX Closed\n[CONTROLS]\nLINK X OPEN AT TIME 1"
    assert plan(build(["A-B", "B-C"], ["B-C@B"], extra=extra), "B-C").warnings == []


def test_supply_through_a_device_of_unknown_direction_is_a_doubt():
    network = build(["R-A", "A-B", "R-C"], ["A-B@A", "A-B@B"], extra="[VALVES]\nX B C 100 PRV 20")
    network = with_more_customers(network, [{"id": "house", "node": "B"}], Report())
    shutoff = plan(marked(network, "links", "X", direction="unknown"), "A-B")
    assert (valves(shutoff), shutoff.customers) == ({"A-B@A": "must", "A-B@B": "must"}, [])
    assert shutoff.customers_at_risk == ["house"]
    assert shutoff.warnings == [
        "Supply to 1 customer lasts only if PRV X passes water that way; its direction is unknown."
    ]


def test_a_part_that_the_data_joins_to_no_source_has_no_optional_valve():
    shutoff = plan(build(["R-A", "X-Y", "Y-Z"], ["Y-Z@Y"]), "X-Y")
    assert valves(shutoff) == {"Y-Z@Y": "must"}
    assert "joins this part of the network to no source" in shutoff.warnings[0]


def test_one_valve_that_restores_two_areas_is_chosen_over_one_for_each():
    pipes = ["R-A", "A-B", "B-C", "R-B", "R-C", "R-D", "D-B", "A-E", "R-E"]
    closed = ["R-C@C", "R-D@D", "D-B@B", "R-E@E", "R-B@B"]
    network = build(
        [*pipes[:2], ("B-C", "100 150 120 0 CV"), *pipes[3:]], ["R-A@R", "A-B@B", "A-E@E", *closed], closed=closed
    )
    opened = {valve.valve: valve.restores.nodes for valve in plan(network, "R-A").valves_to_open}
    assert opened == {"R-B@B": ["B", "C"], "R-E@E": ["E"]}


def test_opening_a_valve_between_pressure_zones_is_a_warning():
    network = build(
        ["R-A", "B-C", "C-D", "A-D"], ["C-D@C", "C-D@D", "A-D@A"], closed=["A-D@A"], extra="[VALVES]\nX A B 100 PRV 20"
    )
    shutoff = plan(network, "C-D")
    assert [(valve.valve, valve.joins_pressure_zones) for valve in shutoff.valves_to_open] == [("A-D@A", True)]
    assert "Opening A-D@A joins two pressure zones" in shutoff.warnings[0]


def test_valves_that_cannot_be_turned_as_asked_are_named():
    network = build(["R-A", "A-B", "R-B"], ["R-A@R", "A-B@A", "R-B@B"], closed=["R-B@B"], broken=["R-A@R", "R-B@B"])
    shutoff = plan(network, close_valves=["R-A@R", "A-B@A"], open_valves=["R-B@B"])
    assert (valves(shutoff), shutoff.out_of_service.nodes, shutoff.valves_to_open) == ({"A-B@A": "must"}, ["B"], [])
    assert [warning.partition(": ")[2] for warning in shutoff.warnings] == ["R-A@R.", "R-B@B."]
    with pytest.raises(InputError, match="cannot be both closed and opened"):
        plan(network, close_valves=["A-B@A"], open_valves=["A-B@A"])


def divided():
    """A-B has valves at 30 m and 60 m."""
    valves_along = [AddValve(link="A-B", along_m=metres, id=f"V{metres}") for metres in (30, 60)]
    return edited(build(["R-A", "A-B", "B-C"], ["R-A@R"]), valves_along)


def test_valves_in_series_hold_if_any_one_does():
    at_end = [Position("A-B", 80)]
    assert valves(plan(divided(), positions=at_end)) == {"V60": "must"}
    assert valves(plan(divided(), positions=at_end, failed_valves=["V60"])) == {"V30": "must"}
    assert valves(plan(divided(), positions=[Position("A-B", 60)])) == {"V30": "must"}


def test_edits_keep_and_change_positions():
    network = edited(divided(), [MoveValve(id="V60", link="A-B", along_m=90), TwinPipe(id="A-B")])
    assert network.valves.groupby("link")["along_m"].agg(list)[["A-B", "A-B-twin"]].tolist() == [[30, 90], [30, 90]]
    for change, cause in (
        (AddValve(link="A-B", along_m=30.01), "valve 'V30' is on link 'A-B' at 30.01 m already"),
        (AddValve(link="A-B", along_m=101), "100.0 m long"),
        (AddValve(link="A-B"), "give either node or along_m"),
    ):
        with pytest.raises(InputError, match=cause):
            edited(divided(), [change])


def test_customers_without_a_position_on_a_divided_pipe_are_a_doubt():
    network = marked(divided(), "links", "A-B", customers=10)
    shutoff = plan(network, positions=[Position("A-B", 80)])
    assert shutoff.out_of_service.customers == 4
    assert "up to 6 more may lose water" in shutoff.warnings[0]
    network = edited(build(["R-A", "A-B"], ["R-A@R"]), [AddValve(link="A-B", along_m=70)])
    network = with_more_customers(network, [{"id": "somewhere", "link": "A-B"}], Report())
    shutoff = plan(network, positions=[Position("A-B", 80)])
    assert (shutoff.customers, shutoff.customers_at_risk) == ([], ["somewhere"])


def with_customer(network, node):
    return with_more_customers(network, [{"id": "home", "node": node}], Report())


def test_those_left_on_a_fixed_inflow_are_at_risk():
    network = build(["R-A", "A-B", "B-C"], ["R-A@R", "A-B@A", "A-B@B"], demands={"B": 3, "C": -2})
    shutoff = plan(with_customer(network, "B"), "A-B")
    assert (shutoff.customers, shutoff.customers_at_risk) == ([], ["home"])
    assert "inflow at C is enough: it gives 2 L/s, for a mean demand of 3 L/s" in shutoff.warnings[0]


def test_an_inflow_that_was_always_the_only_source_raises_no_doubt():
    network = build(["A-B", "B-C"], ["B-C@B"], demands={"A": -2}, reservoirs=())
    assert not plan(network, "B-C").doubts


@pytest.mark.parametrize(("level_m", "is_at_risk"), [(0, True), (0.5, True), (5, False)])
def test_those_on_a_tank_that_will_not_outlast_a_repair_are_at_risk(level_m, is_at_risk):
    # The tank holds 19.6 m3 for each metre of its level, and B draws 3.6 m3 an hour.
    network = marked(build(["R-A", "A-B", "B-T"], ["R-A@R", "A-B@A", "A-B@B"]), "nodes", "T", initial_level_m=level_m)
    shutoff = plan(with_customer(network, "B"), "A-B")
    expected = (["home"], []) if is_at_risk else ([], ["home"])
    assert (shutoff.customers_at_risk, shutoff.customers_on_tanks) == expected


def test_those_left_on_a_standby_well_are_at_risk(tmp_path):
    layers = {
        "mains": [([(0, 0), (300, 0)], {"id": "M"})],
        "wells": [((0, 0), {"id": "W1", "status": "Active"}), ((300, 0), {"id": "W2", "status": "Standby"})],
        "valves": [((x, 0), {"id": f"V{x}"}) for x in (50, 100, 200, 250)],
        "customers": [((150, 5), {"id": "home"})],
    }
    network, _ = read(save({name: layer(rows) for name, rows in layers.items()}, tmp_path / "town.gpkg"))
    shutoff = plan(network, positions=[Position("M", 75)])
    assert (shutoff.customers, shutoff.customers_at_risk) == ([], ["home"])
    assert "lasts only if the source W2 runs: its status is 'Standby'" in shutoff.warnings[0]
    assert not plan(network, positions=[Position("M", 225)]).customers_at_risk


def test_a_closed_valve_too_far_from_a_models_pipe_to_be_placed_casts_doubt_on_it(tmp_path):
    places = {"R": (0, 0), "A": (100, 0), "B": (100, 100), "C": (0, 100)}
    coordinates = "\n".join(f"{node} {EAST + x} {NORTH + y}" for node, (x, y) in places.items())
    (tmp_path / "m.inp").write_text(inp_text(["R-A", "A-B", "B-C", "R-C"], extra=f"[COORDINATES]\n{coordinates}"))
    rows = [((10, 0), "Open"), ((90, 0), "Open"), ((50, 120), "Closed")]
    gis = layer([(point, {"id": f"V{point[0]}", "status": status}) for point, status in rows])
    network, _ = read(tmp_path / "m.inp", save({"valves": gis}, tmp_path / "v.gpkg"))
    warnings = plan(network, positions=[Position("R-A", 50)]).warnings
    assert any("the closed valve 'V50' is 20 m from it" in warning for warning in warnings)
