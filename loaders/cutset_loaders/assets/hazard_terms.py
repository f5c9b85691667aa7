"""Materials, ground and ground motion, as people write them."""

import re

LARGEST_PGA_G = 3.0
_LARGEST_PERCENT_G = 100

_SPELLINGS = {
    "material": {
        "cast iron": "ci cip castiron greyiron grayiron greycastiron graycastiron spuniron cicl gg 铸铁 灰口铸铁",
        "ductile iron": "di dip dicl ductile ductileiron ductilecastiron ggg 球墨铸铁",
        "PVC": "pvc upvc pvcu mpvc opvc pvco pvcm polyvinylchloride c900",
        "asbestos cement": "ac acp asbestos asbestoscement transite 石棉水泥",
        "PE": "pe hdpe mdpe ldpe pehd pe80 pe100 polyethylene polythene",
        "steel": "steel st stl sp ms mildsteel weldedsteel 钢 钢管",
    },
    "ground": {
        "narrow valley": "narrowvalley valley",
        "terrace": "terrace",
        "disturbed hill": "disturbedhill hill",
        "alluvial": "alluvial alluvium alluvialplain",
        "stiff alluvial": "stiffalluvial stiffalluvium",
    },
    "liquefaction": {
        "total": "total totalliquefaction full complete",
        "partial": "partial partialliquefaction",
        "none": "none no noliquefaction",
    },
}
_NAMES = {
    column: {spelling: name for name, spellings in names.items() for spelling in spellings.split()}
    for column, names in _SPELLINGS.items()
}


def recognised(column: str, text: str) -> str:
    """The usual name of a material, ground or degree of liquefaction; an unknown one in a plain spelling."""
    plain = re.sub(r"[\W_]", "", text.lower())
    return _NAMES[column].get(plain) or _NAMES[column].get(plain.removesuffix("pipe"), plain)


def check_pga_g(least: float, most: float) -> None:
    """Raises ValueError unless these can be accelerations in g."""
    if least < 0:
        raise ValueError(f"a PGA of {least:g} is below 0; is it a logarithm?")
    if most > LARGEST_PGA_G:
        guesses = [f"%g ({most / 100:.3g} g)"] * (most <= _LARGEST_PERCENT_G) + [f"gal ({most / 980:.3g} g)"]
        raise ValueError(f"a PGA of {most:g} is too large for g; it looks like {' or '.join(guesses)}")
