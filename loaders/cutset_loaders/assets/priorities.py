"""What the marks in a customer list's column of critical customers say."""

import re
from functools import lru_cache

from cutset_loaders.vocabulary import yes_or_no
from cutset_loaders.vocabulary.matching import Lexicon
from cutset_loaders.vocabulary.meanings import marks_critical

_MARKS = Lexicon(
    {
        "ordinary": """
            general, not sensitive, no priority, non priority, faible, bas, basse, normale, ordinaire, non prioritaire,
            non sensible, niedrig, gering, keine, nicht kritisch, unkritisch, bajo, baja, ninguna, no crítico, baixo,
            baixa, comum, não crítico, 低, 非重要""",
        "critical": """
            critical, high, highest, medium, priority, sensitive, essential, vital, urgent, vulnerable, key, hospital,
            clinic, dialysis, medical, care home, nursing home, life support, school, prison, fire station, psr,
            critique, haut, haute, élevé, élevée, prioritaire, sensible, hôpital, dialyse, école, ehpad,
            kritisch, hoch, krankenhaus, klinik, pflegeheim, schule,
            crítico, crítica, alto, alta, prioritario, prioritaria, sensível, diálisis, diálise, escuela, escola,
            重要, 重点, 高, 医院, 学校, 透析""",
    }
)


@lru_cache(maxsize=4096)
def is_priority(mark: str) -> bool | None:
    """Return whether a mark says that a customer must not lose water, or None if it is not understood."""
    if yes_or_no(mark):
        return True
    meanings = _MARKS.meanings(mark)
    if "ordinary" in meanings or not marks_critical(mark):
        # "Residential, on dialysis" is critical, and "not critical" is not.
        return any(
            _MARKS.meanings(part) == ["critical"] and marks_critical(part) for part in re.split(r"[,;/(]| - ", mark)
        )
    return True if meanings else None
