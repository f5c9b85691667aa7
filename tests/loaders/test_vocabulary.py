import pytest

from cutset_loaders.vocabulary import Kind, State, headings, line_kind, point_kind, state_of, valve_kind, yes_or_no


@pytest.mark.parametrize(
    ("kind", "texts"),
    [
        (
            Kind.ISOLATION,
            ["Gate", "BUTTERFLY", "vanne papillon", "Absperrschieber", "compuerta", "闸阀", "SHTFF-VALVE110"],
        ),
        (Kind.MAIN_VALVE, ["vanne réseau", "vanne bypass", "Streckenschieber", "Zone boundary"]),
        (
            Kind.AIR,
            ["AirValve", "ventouse", "Vacuum Breaker", "Be- und Entlüftung", "Ventosa", "排气阀", "Air Release"],
        ),
        (Kind.WASHOUT, ["Wash Out", "Scour", "vidange", "Entleerungsschieber", "desagüe", "BLOW-OFF"]),
        (Kind.CHECK, ["Non-return valve", "CHECK_VALVE", "CV", "Rückschlagklappe", "retenção", "Backflow Control"]),
        (Kind.PRV, ["PRESSURE_REGULATOR", "Pressure Reducer", "Druckminderventil", "减压阀"]),
        (Kind.SERVICE_VALVE, ["vanne branchement", "Hausanschlussschieber", "CurbStop"]),
        (Kind.HYDRANT_VALVE, ["vanne d'hydrant", "Hydrant gate"]),
        (None, ["Stairway", "Other", "7", "Fairfield", "mystery valve"]),
    ],
)
def test_valve_types_are_read_by_whole_words_in_any_language(kind, texts):
    assert {text: valve_kind(text) for text in texts} == dict.fromkeys(texts, kind)


@pytest.mark.parametrize(
    ("state", "texts"),
    [
        (State.CLOSED, ["Closed", "NormallyClosed", "fermée", "FERMEE", "zu", "cerrada", "常闭"]),
        (State.OPEN, ["open", "Partially Closed", "aberta", "geöffnet"]),
        (State.RETIRED, ["désaffecté", "Not in service", "außer Betrieb", "fuera de servicio", "废弃"]),
        (State.BROKEN, ["not operable", "Stuck open", "defekt"]),
        (State.IN_SERVICE, ["en service", "InService", "To Be Abandoned"]),
        (None, ["not closed", "open/closed", "enclosed", "未关闭", "zu prüfen"]),
    ],
)
def test_states_mind_negations_and_whole_words(state, texts):
    assert {text: state_of(text) for text in texts} == dict.fromkeys(texts, state)


def test_lines_points_answers_and_headings():
    lines = ["Branchement privé", "Conduite de transport", "Conduite d'hydrant", "Distribution Main", "PVC"]
    assert list(map(line_kind, lines)) == [Kind.SERVICE_LINE, Kind.TRUNK, Kind.HYDRANT_LINE, Kind.MAIN, None]
    points = ["Treatment Plant", "System Valve", "Service Valve", "Dwelling", "WATERWELL-01"]
    assert list(map(point_kind, points)) == [Kind.SOURCE, Kind.ISOLATION, Kind.SERVICE_VALVE, None, Kind.SOURCE]
    assert list(map(yes_or_no, ["Oui", "NÃO", "1.0", "maybe"])) == [True, False, True, None]
    assert {"diamètre", "diametre"} <= set(headings("diameter"))
