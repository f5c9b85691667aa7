"""What the marks in a customer list's column of critical customers say."""

from functools import lru_cache

from cutset_loaders.vocabulary import yes_or_no
from cutset_loaders.vocabulary.matching import Lexicon

_MARKS = Lexicon(
    {
        "ordinary": """
            low, normal, standard, ordinary, regular, general, residential, domestic, not critical, non critical,
            not sensitive, no priority, non priority, faible, bas, basse, normale, ordinaire, non prioritaire,
            non sensible, niedrig, gering, keine, nicht kritisch, unkritisch, bajo, baja, ninguna, no crítico, baixo,
            baixa, comum, não crítico, 普通, 一般, 低, 非重要""",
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
    answer = yes_or_no(mark)
    if answer is not None:
        return answer
    meanings = _MARKS.meanings(mark)
    return "critical" in meanings if meanings else None
