"""The words of road files, in English, French, German, Spanish, Portuguese and Chinese.

Every word is kept as `folded` gives it, so that letter case, accents, spaces and signs make no difference.
"""

import re
from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import TypeVar

from cutset_loaders.vocabulary.matching import folded, words

T = TypeVar("T")

_CHINESE = re.compile("[\u4e00-\u9fff]")


def says(text: str, known: Collection[str]) -> bool:
    """Return whether the text has one of these as a whole word, or as two words in a row."""
    found = words(text)
    pairs = [first + second for first, second in pairwise(found)]
    if any(word in known for word in (*found, *pairs, "".join(found))):
        return True
    # Chinese puts no spaces between its words.
    return bool(_CHINESE.search(text)) and any(word in text for word in known if _CHINESE.match(word))


def word_set(text: str) -> frozenset[str]:
    """Return the words of a list that spaces separate, each as `folded` gives it."""
    return frozenset(folded(word) for word in text.split())


def _meanings(spellings: Mapping[T, str]) -> dict[str, T]:
    return {word: meaning for meaning, text in spellings.items() for word in word_set(text)}


def _headings(text: str) -> tuple[str, ...]:
    """Return these headings in their order, each with and without its accents."""
    return tuple(dict.fromkeys(form for word in text.split() for form in (word, folded(word))))


# Classes. The standard names are OpenStreetMap's, and the codes that start with S are those of TIGER.

USUAL_SPEED_KMH = {
    "motorway": 100,
    "trunk": 80,
    "primary": 60,
    "secondary": 50,
    "tertiary": 40,
    "unclassified": 40,
    "road": 40,
    "residential": 30,
    "living_street": 10,
    "service": 20,
    "track": 15,
    "ferry": 20,
}
DRIVEN = tuple(name for name in USUAL_SPEED_KMH if name not in ("service", "track"))
"""The classes that are kept unless others are asked for."""

CLASS_WORDS: dict[str, frozenset[str]] = {
    "construction": word_set(
        "construction proposed planned abandoned disused razed unbuilt paper_street projet geplant im_bau "
        "construcción proyectada construção planejada 在建 规划"
    ),
    "ferry": word_set("ferry shuttle_train ferries bac traversier fähre autofähre transbordador balsa 轮渡 渡口 汽渡"),
    "steps": word_set("steps stairs stairway escalier treppe escalera escaleras escada escadaria 台阶 阶梯 S1720"),
    "cycleway": word_set(
        "cycleway cycle bike bikeway bicycle cyclable radweg fahrradweg ciclovía carril_bici 自行车道 非机动车道 S1820"
    ),
    "footway": word_set(
        "footway footpath footbridge foot sidewalk walkway walk crosswalk boardwalk trottoir passerelle fußweg gehweg "
        "acera pasarela calçada passarela 人行道 步道 人行天桥 S1710"
    ),
    "pedestrian": word_set(
        "pedestrian piéton piétonne piétonnier fußgängerzone peatonal pedonal pedestre calçadão 步行街"
    ),
    "path": word_set("path pathway trail greenway sentier pfad wanderweg steig senda sendero trilha 小路 小径"),
    "bridleway": word_set("bridleway bridle reitweg S1830"),
    "busway": word_set("busway bus_guideway bus_only transitway busspur 公交专用道"),
    "railway": word_set(
        "rail railway railroad tram tramway subway monorail funicular ferrée eisenbahn gleis straßenbahn ferrocarril "
        "ferrovia 铁路 地铁"
    ),
    "waterway": word_set("river stream canal drain ditch waterway rivière fluss bach río arroyo 河流 水系"),
    "other": word_set("corridor platform elevator raceway runway taxiway via_ferrata bus_stop escape boundary"),
    "track": word_set(
        "track 4wd forest_road farm_road chemin feldweg waldweg wirtschaftsweg forstweg pista_forestal 机耕路 S1500"
    ),
    "service": word_set(
        "service alley driveway parking private privée privatweg zufahrt callejón privada beco 内部道路 "
        "S1730 S1740 S1750 S1780"
    ),
    "living_street": word_set("living_street zone_de_rencontre spielstraße verkehrsberuhigt"),
    "motorway": word_set(
        "motorway freeway interstate turnpike tollway autoroute autoroutier autobahn bundesautobahn autopista "
        "autoestrada 高速 S1100"
    ),
    "trunk": word_set("trunk expressway voie_rapide voie_express schnellstraße autovía via_expressa 快速路 国道"),
    "secondary": word_set(
        "secondary minor_arterial b_road secondaire départementale landesstraße landstraße staatsstraße secundaria "
        "secundário estadual 次干 二级 S1200"
    ),
    "primary": word_set(
        "primary arterial principal major a_road principale nationale artère bundesstraße hauptstraße primaria "
        "nacional federal 主干 省道 一级"
    ),
    "tertiary": word_set(
        "tertiary collector distributor tertiaire collectrice kreisstraße sammelstraße terciaria colectora coletora "
        "县道 三级"
    ),
    "residential": word_set(
        "residential local locale résidentielle wohnstraße gemeindestraße anliegerstraße residencial 支路 S1400"
    ),
    "unclassified": word_set("unclassified minor rural communale nebenstraße vecinal vicinal 乡道 村道 四级"),
    "road": word_set(
        "road street highway avenue boulevard parkway ramp onramp offramp slip roundabout carriageway frontage hov hot "
        "connector bridge tunnel route rue bretelle rond_point straße rampe calle carretera avenida enlace rua "
        "rodovia estrada 道路 公路 匝道 街道 S1630 S1640"
    ),
}
"""A value takes the first class that has one of its words, so that a `pedestrian street` is no street."""
STREET_SUFFIXES = word_set("st rd ave av blvd dr drive ln lane ct court pl place cir circle ter terrace cres crescent")
"""These show that a column of types holds the last words of streets' names, where a `Trail` is a street too."""
CAR_FERRIES = word_set("car_ferry vehicle_ferry auto_ferry autofähre bac_auto 汽渡")
CONNECTORS = word_set("centroid centroïde anbindung 形心")

# Who may drive.

ACCESS_TAGS = ("motorcar", "motor_vehicle", "vehicle", "access")
"""The most specific comes first, and overrules the others."""
ACCESS = _meanings(
    {
        True: "yes y true t 1 public designated permissive destination customers official open unknown discouraged "
        "toll à_péage oui libre ja öffentlich frei anlieger sí público pública sim 是 公共 允许",
        False: "no n false f 0 private permit agricultural forestry delivery emergency military psv bus taxi closed "
        "restricted prohibited non privé privée interdit nein privat gesperrt verboten privado privada prohibido "
        "não proibido physiquement_impossible restreint_aux_ayants_droit 否 私有 禁止 禁行",
    }
)
USES = _meanings(
    {
        True: "all any auto autos automobile car cars drive motor motorcar vehicle vehicles sov "
        "voiture tous pkw kfz alle coche vehículos todos carro veículos 汽车 机动车 小汽车",
        False: "walk walking foot ped pedestrian pedestrians bike bicycle cycle bus transit rail tram none piéton "
        "piétons vélo fuß fußgänger rad fahrrad peatón peatones bicicleta pedestre pedestres ônibus 步行 行人 自行车 "
        "公交 非机动车 hov truck trucks hgv lkw",
    }
)
"""The values of GMNS's `allowed_uses`, and whether each is general motor traffic."""
OUT_OF_USE = word_set(
    "closed proposed planned future abandoned removed retired vacated demolished disused inactive unbuilt not_built "
    "under_construction construction fermé fermée projet en_construction abandonné gesperrt geplant im_bau stillgelegt "
    "cerrado cerrada proyectado proyectada en_construcción abandonado abandonada fechado fechada planejada "
    "em_construção interditada 封闭 规划 在建 废弃"
)
IN_USE = word_set(
    "open active existing in_service in_use built constructed current operational ok good fair poor ouvert ouverte "
    "en_service offen in_betrieb bestand abierto abierta activo en_servicio aberto "
    "aberta ativo existente 通车 在用 正常"
)
OPEN_BARRIERS = word_set(
    "no gate lift_gate swing_gate sliding_gate hampshire_gate bump_gate toll_booth border_control cattle_grid "
    "entrance height_restrictor sally_port arch kerb checkpoint"
)
"""Cars pass these unless their tags forbid it. Any other barrier stops cars unless its tags let them through."""

# Directions: 1 is along the line, -1 against it, and 0 both ways.

NO = word_set("no n false f 0 none null nan non nein falsch faux não falso 否")
DIRECTION_WORDS = _meanings(
    {
        1: "ft forward one_way with from_to positive sens_unique sens_direct direct einbahn einbahnstraße "
        "in_richtung sentido_único único mão_única 单行 单向 正向",
        -1: "tf reverse backward against to_from negative sens_inverse inverse gegenrichtung inverso 反向 逆向",
        0: "b both two_way both_ways both_directions bidirectional reversible alternating double_sens sans_objet beide "
        "beide_richtungen doble doble_sentido ambos mão_dupla duplo 双向",
    }
)
ONE_WAY_ANSWERS = _meanings({1: "yes y true t x oui vrai ja wahr sí sim verdadero verdadeiro 是"}) | dict.fromkeys(
    NO, 0
)
"""Answers under a heading that asks whether the road is one-way."""

# The names of files and layers.

ROAD_NAMES = word_set(
    "road roads roadway roadways roadlink street streets highway highways motorway motorways expressway centerline "
    "centerlines centreline centrelines route routes rue rues voirie routier straße straßen straßennetz calle calles "
    "carretera carreteras vial vialidad vías rua ruas rodovia rodovias estrada "
    "estradas viário logradouros 道路 公路 路网"
)
OTHER_LINE_NAMES = word_set(
    "rail rails railway railways railroad railroads river rivers stream streams waterway waterways contour contours "
    "boundary boundaries trail trails footpaths footways sidewalk sidewalks cycleways bike bus transit power sewer "
    "sewers storm culvert culverts gas rivières ferrées gewässer bahn radwege ríos ferrovias 铁路 河流 水系 等高线"
)
LINK_NAMES = ROAD_NAMES | word_set("link links edge edges arcs tronçons kanten tramos trechos 路段")
ANY_LINE_NAMES = word_set("line lines link links edge edges arc arcs network netz réseau red rede tronçons tramos")
"""Whole names that fit roads as well as pipes."""
NODE_NAMES = word_set(
    "node nodes intersection intersections junction junctions coords coordinates noeud noeuds nœuds carrefours knoten "
    "nodo nodos nós cruzamentos 节点 交叉口"
)
PLACE_NAMES = word_set(
    "place places town towns city cities village villages settlement settlements zone zones taz centroids communities "
    "villes communes localités orte städte gemeinden ciudades pueblos localidades "
    "zonas cidades municípios 城市 城镇 小区"
)
OTHER_ZONE_NAMES = word_set("flood hazard risk slide landslide pressure speed parking school time inondable riesgo")
TRIP_NAMES = word_set("od trips demand matrix déplacements fahrten viajes viagens 出行")

# Headings. Where a table has several of one field, the first here is read.

_NODE = "nodeid node intersection osmid noeud nœud knoten nodo nó 节点"
_PLACE = "placeid place zoneid zone town city ville commune ort stadt lugar ciudad zona cidade 城市"

LINK_HEADINGS = {
    "id": _headings("linkid roadid edgeid id link road"),
    "line_id": _headings("segmentid facilityid osmid identifiant kennung código 编号"),
    "from": _headings(
        "fromnodeid fromnode initnode startnode anode from source start u fnode noeuddébut vonknoten von "
        "nodoinicial desde nóinicial 起点"
    ),
    "to": _headings(
        "tonodeid tonode termnode endnode bnode to target end v tnode noeudfin nachknoten nach nodofinal hasta "
        "nófinal 终点"
    ),
    "directed": _headings("directed"),
    "one_way": _headings("oneway isoneway onewaydir sensunique einbahn einbahnstraße sentidoúnico mãoúnica 单行"),
    "direction": _headings(
        "direction dir traveldirection trafficdirection dirtravel trafdir directionality sens sensdecirculation "
        "richtung fahrtrichtung sentido 方向"
    ),
    "length": _headings("length distance longueur länge laenge distancia comprimento extensão 长度"),
    "time": _headings(
        "freeflowtime traveltime time fftt traveltimeab temps durée fahrzeit zeit tiempo tempo 时间 行程时间"
    ),
    "reverse_time": _headings("traveltimeba"),
    "speed": _headings(
        "freespeed speed speedlimit maxspeed postedspeed speedab vitmoyvl vitesse "
        "geschwindigkeit velocidad velocidade 速度 限速"
    ),
    "reverse_speed": _headings("speedba"),
    "lanes": _headings("lanes numlanes numberoflanes nbvoies fahrstreifen carriles faixas 车道数"),
    "forward_lanes": _headings("lanesab"),
    "capacity": _headings("capacity capacité kapazität capacidad capacidade 通行能力"),
    "forward_capacity": _headings("capacityab"),
    "reverse_capacity": _headings("capacityba"),
    "bpr_b": _headings("bprb bpralpha vdfalpha vdfalpha1 alpha"),
    "bpr_power": _headings("bprpower bprbeta vdfbeta vdfbeta1 beta power"),
    "toll": _headings("toll vdftoll"),
    "name": _headings("name roadname streetname fullname nom straßenname nombre nome 名称 路名"),
    "osm_class": _headings("highway fclass"),
    "class": _headings(
        "roadclass facilitytype class functionalclass funcclass roadfunction mtfcc classe klasse straßenklasse clase "
        "jerarquía hierarquia 道路等级 等级"
    ),
    "type": _headings("linktypename roadtype linktype type nature typ straßenart tipo tipovía 道路类型 类型"),
    "route": _headings("route ref"),
    "bridge": _headings("bridge pont brücke puente ponte 桥梁"),
    "tunnel": _headings("tunnel túnel 隧道"),
    "level": _headings("layer level niveau ebene nivel"),
    "count": _headings("trafficcount aadt flow volume count traffic tmja dtv imd vdm 交通量"),
    "susceptibility": _headings("susceptibility damageprobability s"),
    "geometry": _headings("geometry wkt"),
    "geometry_id": _headings("geometryid"),
    "motorcar": _headings("motorcar caraccess arauto accèsvl accèsvéhiculeléger"),
    "motor_vehicle": _headings("motorvehicle motorvehi"),
    "vehicle": _headings("vehicle"),
    "access": _headings("access accès zugang acceso acesso 通行"),
    "private": _headings("private isprivate privé privat privado"),
    "allowed_uses": _headings("alloweduses allowuses modes"),
    "status": _headings("status lifecyclestatus lifecycle roadstatus statut état zustand estado situação 状态"),
    "junction": _headings("junction"),
    "other_tags": _headings("othertags"),
}
NODE_HEADINGS = {
    "id": _headings(f"{_NODE} id"),
    "type": _headings("nodetype"),
    "is_centroid": _headings("iscentroid"),
    "zone": _headings("zoneid"),
    "barrier": _headings("barrier"),
    **{tag: LINK_HEADINGS[tag] for tag in ACCESS_TAGS},
}
PLACE_HEADINGS = {
    "id": _headings(f"{_PLACE} id"),
    "name": _headings("name nom nombre nome 名称"),
    "node": _headings(_NODE),
    "weight": _headings("weight gdp economicweight poids gewicht peso pib 权重"),
    "population": _headings("population pop habitants einwohner población habitantes população 人口"),
    "category": _headings("kind category type amenity facility catégorie art tipo 类型"),
    "routes": _headings("routes"),
}
ROUTE_HEADINGS = {
    "route": _headings("route routeid itinéraire linie ruta rota 线路"),
    "place": _headings(f"{_PLACE} stop"),
    "places": _headings("places stops"),
    "order": _headings("order sequence seq stopsequence position ordre reihenfolge orden ordem 顺序"),
}
TRIP_HEADINGS = {
    "origin": _headings("origin ozoneid o from fromzone fromzoneid onodeid origine quelle von origen origem 起点"),
    "destination": _headings("destination dzoneid d dest to tozone tozoneid dnodeid ziel nach destino 终点"),
    "trips": _headings("trips volume flow demand count déplacements fahrten viajes viagens 流量 出行量"),
}
ROAD_COLUMNS = word_set(
    "highway oneway lanes maxspeed free_flow_time free_speed aadt speed_limit road_class functional_class mtfcc "
    "allowed_uses sens_unique vitesse nb_voies einbahn fahrstreifen straßenklasse carriles sentido_único faixas "
    "车道数 限速 道路等级"
)
"""Headings that a layer of roads has and a layer of pipes has not."""
ROADSIDE_COLUMNS = word_set("bike ped sidewalk cycleway footway parking service bicycle foot name construction surface")
"""Words of headings whose values speak of what lies beside a road, or of something other than its traffic."""
TELLING_VALUES = frozenset().union(
    OUT_OF_USE,
    word_set("private no_access one_way FT TF privé privat privado sens_unique einbahn sentido_único 单行 禁行"),
    *(CLASS_WORDS[name] for name in ("steps", "cycleway", "footway", "pedestrian", "railway")),
)
"""Values which show that a column that is not read may say where cars can drive."""
