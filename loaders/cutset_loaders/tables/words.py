"""The vocabulary in the form that `Row.choice` takes."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from cutset_loaders.vocabulary.matching import data, folded, listed


def _answers(meaning: str) -> list[str]:
    phrases = [phrase.removeprefix("=") for phrase in listed(data("values")["answers"][meaning])]
    return [form for phrase in phrases for form in (phrase, folded(phrase))]


YES_NO = {**dict.fromkeys((*_answers("yes"), "1.0"), True), **dict.fromkeys((*_answers("no"), "0.0"), False)}


class Meanings(Mapping[str, bool]):
    """Every text that a function of the vocabulary understands. Listing it gives a few examples, for messages."""

    def __init__(self, meaning_of: Callable[[str], bool | None], examples: Sequence[str]) -> None:
        self._meaning_of = meaning_of
        self._examples = examples

    def __getitem__(self, text: str) -> bool:
        meaning = self._meaning_of(text)
        if meaning is None:
            raise KeyError(text)
        return meaning

    def __iter__(self) -> Iterator[str]:
        return iter(self._examples)

    def __len__(self) -> int:
        return len(self._examples)
