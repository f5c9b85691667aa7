"""What the columns of a valve table say about each valve's state and type."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from cutset_loaders import vocabulary
from cutset_loaders.errors import some
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables.reader import Headings, Row, Table, match_headings
from cutset_loaders.tables.rows import is_no_value
from cutset_loaders.tables.units import plain
from cutset_loaders.vocabulary import ISOLATING, ONE_WAY, Kind, State
from cutset_loaders.vocabulary.matching import lexicon, words
from cutset_loaders.vocabulary.meanings import looks_like_flag, position_initials, states_of, valve_kinds

_FLAGS = {
    "closed": (State.CLOSED, State.OPEN),
    "open": (State.OPEN, State.CLOSED),
    "broken": (State.BROKEN, State.WORKING),
    "operable": (State.WORKING, State.BROKEN),
    "active": (State.IN_SERVICE, State.RETIRED),
    "abandoned": (State.RETIRED, State.IN_SERVICE),
}
"""What a yes and a no say under each heading."""
STATE_HEADINGS: Headings = {
    name: vocabulary.layer_headings(name) for name in ("position", "state", "condition", *_FLAGS)
}
_KIND_HEADINGS: Headings = {"kind": vocabulary.layer_headings("kind")}
_OWN_HEADINGS = {"position", "status", "condition", "closed", "normallyclosed", "broken"}
"""The headings that the manual prescribes. A word under one of them that is not understood is a mistake."""
_TELLING_STATES = {State.CLOSED, State.BROKEN, State.RETIRED}
_LONGEST_TELLING_TEXT = 3
_MOST_VALUES_TRIED = 200


@dataclass
class Verdict:
    """What a row says about its valve."""

    closed: bool | None = None
    broken: bool | None = None
    may_not_isolate: bool = False
    doubts: list[str] = field(default_factory=list)
    objection: str | None = None
    """Why it is no isolation valve in service, if it is not."""


@dataclass(frozen=True)
class _Statement:
    heading: str
    text: str
    states: tuple[State, ...]

    def __str__(self) -> str:
        return f"{self.heading} {self.text!r}"


class ValveColumns:
    """Reads the states and the types among the columns that are no field of a table, and accounts for the rest."""

    def __init__(self, table: Table, report: Report) -> None:
        self._file = table.file
        self._report = report
        headings = dict.fromkeys(heading for row in table.rows for heading in row.others)
        self._values = {heading: Counter([row.others.get(heading, "") for row in table.rows]) for heading in headings}
        for values in self._values.values():
            for text in [text for text in values if is_no_value(text)]:
                del values[text]
        self._states = {heading: name for heading in self._values if (name := self._state_field(heading))}
        typed = [heading for heading in self._values if heading not in self._states and self._is_about_kind(heading)]
        self._kinds = [heading for heading in typed if any(map(vocabulary.valve_kind, self._values[heading]))]
        self._unknown_kinds = [heading for heading in typed if self._values[heading] and not self._kinds]
        self._read = [*self._states, *self._kinds]
        self._kind_of = {heading: valve_kinds(self._values[heading]) for heading in self._kinds}
        positions = [heading for heading, name in self._states.items() if name == "position"]
        self._initials = {heading: position_initials(self._values[heading]) for heading in positions}
        self._plain_verdicts: dict[tuple[str | None, ...], Verdict] = {}
        """The verdicts that need no word in the report, by the cells that gave them. Most rows share a few."""
        self._doubted: dict[str, list[str]] = defaultdict(list)
        self._left_out: dict[str, list[str]] = defaultdict(list)

    def _state_field(self, heading: str) -> str | None:
        """Return the kind of state column that a heading names. A vague heading needs values that bear it out."""
        if found := match_headings([heading], STATE_HEADINGS):
            return next(iter(found))
        is_about_state = _subject_of(heading) == "state"
        return "state" if is_about_state and self._share_understood(heading) >= 0.5 else None

    def _is_about_kind(self, heading: str) -> bool:
        if match_headings([heading], _KIND_HEADINGS):
            return True
        # A description such as "gate valve by the hydrant" holds the words of several types.
        is_brief = all(len(words(text)) <= _LONGEST_TELLING_TEXT for text in self._commonest(heading))
        is_type = any(vocabulary.valve_kind(text) in ISOLATING for text in self._commonest(heading))
        return _subject_of(heading) == "kind" and is_brief and is_type

    def _commonest(self, heading: str) -> dict[str, int]:
        return dict(self._values[heading].most_common(_MOST_VALUES_TRIED))

    def _share_understood(self, heading: str) -> float:
        values = self._commonest(heading)
        return sum(count for text, count in values.items() if states_of(text)) / max(sum(values.values()), 1)

    def verdict(self, row: Row) -> Verdict:
        """Return what the row says. Where it contradicts itself, the valve is closed, or broken, and in doubt."""
        cells = tuple(map(row.others.get, self._read))
        if cells in self._plain_verdicts:
            return self._plain_verdicts[cells]
        verdict = Verdict()
        statements = self._statements(row, verdict)
        if retired := _saying(statements, State.RETIRED):
            verdict.objection = str(retired)
        else:
            self._read_kind(row, verdict)
        if verdict.objection:
            self._left_out[verdict.objection].append(row.place)
            return verdict
        verdict.closed = self._settled(row, statements, State.CLOSED, State.OPEN, verdict)
        verdict.broken = self._settled(row, statements, State.BROKEN, State.WORKING, verdict)
        if not verdict.doubts:
            self._plain_verdicts[cells] = verdict
        return verdict

    def _statements(self, row: Row, verdict: Verdict) -> list[_Statement]:
        statements = []
        for heading, name in self._states.items():
            text = row.others.get(heading, "")
            if text not in self._values[heading]:
                continue
            answer = vocabulary.yes_or_no(text) if name in _FLAGS else None
            states = states_of(text) if answer is None else (_FLAGS[name][0 if answer else 1],)
            if initial := self._initials.get(heading, {}).get(text):
                states = (initial,)
            if states:
                statements.append(_Statement(heading, text, states))
            elif plain(heading) in _OWN_HEADINGS:
                choices = {"condition": "works, broken", "closed": "yes, no", "broken": "yes, no"}
                what = "position" if name == "state" else name
                raise row.error(f"{what} {text!r} is not one of {choices.get(name, 'open, closed')} or their like")
            else:
                verdict.doubts.append(f"its {heading} {text!r} is not understood")
                self._doubted["have a state that is not understood, and count as open and working"].append(
                    f"{row.place} ({heading} {text!r})"
                )
        return statements

    def _settled(
        self, row: Row, statements: list[_Statement], state: State, opposite: State, verdict: Verdict
    ) -> bool | None:
        stated = _saying(statements, state)
        denied = _saying((statement for statement in statements if state not in statement.states), opposite)
        if stated and denied:
            verdict.doubts.append(f"its {stated} contradicts its {denied}")
            self._report.add(Topic.MISFIT, f"{row.place}: {stated} contradicts {denied}; the valve counts as {state}")
            self._doubted[f"contradict themselves, and count as {state}"].append(row.place)
        if stated:
            return True
        return False if denied else None

    def _read_kind(self, row: Row, verdict: Verdict) -> None:
        stated = {
            f"{heading} {row.others[heading]!r}": self._kind_of[heading][row.others[heading]]
            for heading in self._kinds
            if row.others.get(heading, "") in self._values[heading]
        }
        for statement, kind in stated.items():
            if kind is not None and kind not in ISOLATING:
                verdict.objection = statement
                if kind in ONE_WAY:
                    self._doubted["are one-way valves, whose direction only a model or a layer gives"].append(row.place)
                return
        if stated and not any(stated.values()):
            statement = next(iter(stated))
            verdict.may_not_isolate = True
            verdict.doubts.append(f"its {statement} is not a known type of isolation valve")
            self._doubted["have an unknown type, so no shut-off relies on them"].append(f"{row.place} ({statement})")

    def report(self) -> None:
        """Report what was read, left out and doubted, once every row has had its verdict."""
        add = self._report.add
        if self._read:
            add(Topic.ASSUMED, f"{self._file}: the states and types of its valves are read from {some(self._read, 30)}")
        for cause, places in self._left_out.items():
            rows = some(place.removeprefix(self._file).strip() for place in places)
            add(Topic.DROPPED, f"{self._file}: {cause} is no isolation valve in service ({len(places):,}: {rows})")
        for cause, rows_in_doubt in self._doubted.items():
            listed = some((text.removeprefix(self._file).strip() for text in rows_in_doubt), 4)
            add(Topic.ATTENTION, f"{self._file}: these valves {cause}: {listed}")
        for heading in self._unknown_kinds:
            cause = f"no type under {heading!r} is understood ({some(self._commonest(heading), 5)}), so all isolate"
            add(
                Topic.ATTENTION, f"{self._file}: {cause}; write types such as gate or air valve, or drop the other rows"
            )
        unread = [heading for heading in self._values if heading not in self._read]
        for heading in unread:
            self._report_if_telling(heading)
        if unread:
            add(Topic.IGNORED, f"{self._file}: columns {some(unread, 30)}")

    def _report_if_telling(self, heading: str) -> None:
        """An unread column whose values look like states or types may be the one that matters most."""
        brief = [text for text in self._commonest(heading) if len(words(text)) <= _LONGEST_TELLING_TEXT]
        states = [text for text in brief if _TELLING_STATES.intersection(states_of(text))]
        kinds = {text: kind for text in brief if (kind := vocabulary.valve_kind(text))}
        others = [text for text, kind in kinds.items() if kind not in ISOLATING]
        if states:
            found = f"states ({some(states, 4)}); if they are the valves', rename it status"
        elif looks_like_flag(heading, self._commonest(heading)):
            found = "a state; if it is the valves', rename it closed, broken or operable"
        elif others and (len(others) < len(kinds) or Kind.AIR in kinds.values()) and 2 * len(kinds) > len(brief):
            found = f"types ({some(others, 4)}); if they are the valves', rename it type"
        else:
            return
        self._report.add(
            Topic.ATTENTION, f"{self._file}: column {heading!r} is not read, but its values look like {found}"
        )


def _subject_of(heading: str) -> str | None:
    """Return "state" or "kind" if the heading's words say so, and speak of nothing but the valve."""
    meanings = lexicon("names", "columns").meanings(heading)
    return None if "elsewhere" in meanings else next((name for name in ("state", "kind") if name in meanings), None)


def _saying(statements: Iterable[_Statement], state: State) -> _Statement | None:
    return next((statement for statement in statements if state in statement.states), None)
