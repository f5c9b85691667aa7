"""A village whose shut-offs can be worked out by hand, and what a user does with it on the map page.

                L ------- TIE ------+      VT is normally closed, and gives the lane water back.
               VL                  VT
        +------ N ------+           |
       VN1    NORTH    VN2          |
R -VF-- A               B --------- C      The hospital is on HILL, from B to C.
       VS1    SOUTH    VS2
        +------ S ------+
               VU
                U ---- T                   The tank holds 392.7 m3, and U draws 10 L/s: 10.9 hours.
"""

import re
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from cutset_loaders.water import read_water_network
from support.browsing import panel, settled
from support.mapping import STREET_CRS, STREET_ORIGIN, in_street, pixel

MARKUP = "<img/src=x/onerror=alert(1)>"
FORMULA = "=SUM(A1:A9)"
_NODES = {
    "R": (0, 0),
    "A": (100, 0),
    "N": (250, 100),
    "S": (250, -100),
    "B": (400, 0),
    "C": (600, 0),
    "L": (250, 250),
    "U": (250, -250),
    "T": (400, -250),
}
_BENDS = {"NORTH1": (100, 100), "NORTH2": (400, 100), "SOUTH1": (100, -100), "SOUTH2": (400, -100), "TIE": (600, 250)}
_MODEL = """
[JUNCTIONS]
A 0 0
N 0 2
S 0 1
B 0 0
C 0 4
L 0 1
U 0 10
[RESERVOIRS]
R 50
[TANKS]
T 40 5 0 10 10 0
[PIPES]
FEED R A 100 300 120
NORTH1 A N 250 150 120
NORTH2 N B 250 150 120
SOUTH1 A S 250 200 120
SOUTH2 S B 250 200 120
HILL B C 200 150 120
LANE N L 150 100 120
TIE L C 600 100 120
UP S U 150 150 120
RISE U T 150 150 120
[OPTIONS]
UNITS LPS
"""
_TABLES = {
    "valves": f"""id,pipe,along_m,position,size,turns,location,Operable
VF,FEED,50,open,300,,,yes
VN1,NORTH1,50,open,150,19,Outside the bakery,yes
VN2,NORTH2,200,open,150,21,{MARKUP},yes
VS1,SOUTH1,50,open,200,25,,yes
VS2,SOUTH2,200,open,200,25,,sometimes
VL,LANE,50,open,100,13,,yes
VT,TIE,550,closed,100,13,Hospital gate,yes
VU,UP,50,open,150,19,,yes""",
    "customers": f"""id,pipe,along_m,critical,name,address,phone
C1,NORTH1,200,no,Zoë Müller,12 Mill St,555 0101
C2,NORTH2,60,no,{FORMULA},{MARKUP},555 0102
C3,LANE,120,yes,Lane Dialysis Clinic,3 Back Lane,555 0103
C4,HILL,150,yes,Hill Hospital,1 Hill Rd,555 0104
C5,SOUTH1,200,no,Depot,4 Quay Rd,555 0105
C6,UP,120,no,Top Farm,9 Up Rd,555 0106""",
    "hydrants": "id,pipe,along_m,location\nH1,NORTH2,110,By the school gate",
}
_BOOK = """mutation($n: String!, $p: String!, $from: DateTime!, $to: DateTime!, $status: ShutoffStatus!) {
  planShutoff(
    network: $n, title: $p, positions: [{pipe: $p, alongM: 100}], startsAt: $from, endsAt: $to, status: $status
  ) { id } }"""


def village(folder):
    """Return the network in the drawing above."""

    def placed(points):
        return "".join(f"{name} {x + STREET_ORIGIN[0]} {y + STREET_ORIGIN[1]}\n" for name, (x, y) in points.items())

    model = folder / "village.inp"
    model.write_text(f"{_MODEL}[COORDINATES]\n{placed(_NODES)}[VERTICES]\n{placed(_BENDS)}")
    for role, text in _TABLES.items():
        (folder / f"{role}.csv").write_text(text, "utf-8")
    return read_water_network([model], crs=STREET_CRS, **{role: [folder / f"{role}.csv"] for role in _TABLES})[0]


def on_screen(page, x, y):
    """Return the pixel of the point that lies so many metres east and north of the reservoir."""
    return pixel(page, *in_street(x, y))


def find(page, text):
    """Search, and take the best match."""
    box = settled(page).get_by_role("combobox", name="Find by")
    box.fill(text)
    box.press("Enter")


def rows(page, label):
    """Return the titles of the rows in one of the panel's lists."""
    return panel(page).get_by_role("list", name=label, exact=True).locator(".item-text > b")


def expect_answer(page, valves, loss):
    """Check the headline and the valves to close, and wait for the map."""
    expect(panel(page).locator(".headline")).to_contain_text(
        re.compile(rf"Close {len(valves)} valves?\. Without water: {re.escape(loss)}\.")
    )
    expect(rows(page, "Valves to close")).to_have_text(valves)
    settled(page)


def book(graphql, network, pipe, starts_in, status="PLANNED"):
    """Save four hours of work 100 m along a pipe, with the pipe's id as its title. Return its id."""
    start = datetime.now(UTC) + starts_in
    window = {"from": start.isoformat(), "to": (start + timedelta(hours=4)).isoformat()}
    return graphql(_BOOK, n=network, p=pipe, status=status, **window)["planShutoff"]["id"]


def look_again(page):
    """Come back to the page, which then checks at once whether its answer still holds."""
    settled(page).evaluate("dispatchEvent(new Event('focus'))")
