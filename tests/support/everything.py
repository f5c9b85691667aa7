"""An INP model that holds one of everything, in any units."""

from cutset_loaders.inp.units import FLOWS_LPS

EVERYTHING = """
[TITLE]
One of everything
[JUNCTIONS]
A 10 {q} day ;a comment
B 12 {q}
C 8 0
D 5 {q}
E 5 {q}
F 5 {q}
[RESERVOIRS]
R 40 tide
[TANKS]
T 90 5 1 20 0.1 0 volume YES
[PIPES]
AB A B 900 {d} 0.3 2 Open
BT B T 500 {d} 0.3
BC B C 400 {d} 0.3 CV
AF A F 4000 {d} 0.3
[PUMPS]
U R A HEAD lift SPEED 1.1
[VALVES]
PRV C D {d} PRV 25 0.5
GPV D E {d} GPV loss
FCV B F {d} FCV {small}
[DEMANDS]
B {q} day ;homes
B {small}
[EMITTERS]
D {tiny}
[LEAKAGE]
AB 2 0.05
[PATTERNS]
day 0.5 1.5 1
tide 1 1.05
[CURVES]
lift {big} 70
volume 0 0
volume 20 400000
loss 0 0
loss {big} 9
[CONTROLS]
LINK PRV 20 AT TIME 2
LINK BT CLOSED IF NODE T ABOVE 19
LINK AF CLOSED AT CLOCKTIME 6 AM DISABLED
[RULES]
RULE one
IF SYSTEM CLOCKTIME >= 6 AM
AND JUNCTION D PRESSURE BELOW 1000
THEN VALVE PRV SETTING IS 15
ELSE PUMP U STATUS IS OPEN
PRIORITY 2
[TIMES]
Duration 5 HOURS
Start ClockTime 2 am
[OPTIONS]
Units {units}
Headloss D-W
Specific Gravity 1.1
Emitter Exponent 0.6
Demand Multiplier 0.9
Accuracy 0.00001
{pressure}
"""


def everything(units, pressure=""):
    flow = 1 / FLOWS_LPS[units]
    diameter = 8 if units in ("CFS", "GPM", "MGD", "IMGD", "AFD") else 200
    sizes = {"q": 3 * flow, "small": flow, "tiny": 0.2 * flow, "big": 30 * flow}
    return EVERYTHING.format(units=units, d=diameter, pressure=pressure and f"Pressure {pressure}", **sizes)
