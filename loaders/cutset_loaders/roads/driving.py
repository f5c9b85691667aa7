"""Who may drive where. One rule serves every format, on tags that are named as in OpenStreetMap."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from cutset_loaders.errors import some
from cutset_loaders.report import Report, Topic
from cutset_loaders.vocabulary import roads as vocabulary
from cutset_loaders.vocabulary.matching import folded, words
from cutset_loaders.vocabulary.roads import says

Tags = Mapping[str, str]

CROSSINGS = ("ferry", "shuttle_train")
"""The routes on which cars are carried. A train for cars counts as a ferry."""
_CLOSING_TAGS = {"area": "yes", "disused": "yes", "abandoned": "yes", "impassable": "yes", "smoothness": "impassable"}
_CONDITIONAL_TAGS = tuple(f"{tag}:conditional" for tag in vocabulary.ACCESS_TAGS)
_CLEAR_ONE_WAYS = ("", "yes", "true", "1", "-1", "reverse", "no", "false", "0", "alternating")
TAGS = (
    *("highway", "route", "ferry", "allowed_uses", "status", "oneway"),
    *vocabulary.ACCESS_TAGS,
    *_CLOSING_TAGS,
    *_CONDITIONAL_TAGS,
)
"""The tags that the rule looks at."""
_KINDS_NAMED = 30


@lru_cache(maxsize=4096)
def standard_class(text: str) -> str | None:
    """Return the OpenStreetMap class that a file's class stands for, or None if it is not understood."""
    if text in vocabulary.USUAL_SPEED_KMH:
        return text
    return next((name for name, known in vocabulary.CLASS_WORDS.items() if says(text, known)), None)


@lru_cache(maxsize=4096)
def is_connector_class(text: str) -> bool:
    """Return whether the class is that of a link between a zone's centroid and the roads."""
    return says(text, vocabulary.CONNECTORS)


@lru_cache(maxsize=4096)
def _parts(text: str) -> tuple[str, ...]:
    return tuple(folded(part) for part in re.split("[;,|/\uff1b\uff0c\u3001]", text) if folded(part))


def _access(tags: Tags) -> tuple[str, bool | None]:
    """Return the tag that decides whether cars may enter, and its answer; None if there is none or it is unclear."""
    for tag in vocabulary.ACCESS_TAGS:
        if answers := [vocabulary.ACCESS.get(part) for part in _parts(tags.get(tag, ""))]:
            return f"{tag}={tags[tag]}", _any(answers)
    if uses := tags.get("allowed_uses", ""):
        found = [vocabulary.USES.get(word) for word in words(uses) if not word.isdecimal()]
        return f"allowed_uses={uses}", _any(found or [None])
    return "", None


def _any(answers: list[bool | None]) -> bool | None:
    if any(answers):
        return True
    return None if None in answers else False


def stops_cars(tags: Tags) -> bool:
    """Return whether a node with these tags is a barrier that cars cannot pass."""
    barrier = folded(tags.get("barrier", ""))
    if not barrier or barrier in vocabulary.NO:
        return False
    _, is_allowed = _access(tags)
    if is_allowed is not None:
        return not is_allowed
    return barrier not in vocabulary.OPEN_BARRIERS or tags.get("locked") == "yes"


@dataclass(frozen=True)
class Verdict:
    """What the rule makes of one line."""

    left_out_as: str | None = None
    """The class or tag for which it is no road; None if it is one."""
    doubt: str | None = None
    """Why cars may not be able to use it, although it is kept."""
    is_unknown: bool = False
    """Whether its class is not understood."""


class DrivingRule:
    """Judges the lines of one file, and keeps count for the report."""

    def __init__(self, classes: Collection[str] | None = None) -> None:
        """`classes` are those to keep, by their standard names or the file's own. Default: public roads for cars."""
        self._asked = {folded(name): name for name in classes or ()}
        self._seen: set[str] = set()
        self._is_osm = True
        self._has_classes = True
        self._understands_any = True
        self._drops_unknown = True
        self._verdicts: dict[tuple[str | None, ...], Verdict] = {}
        self._counts: Counter[Verdict] = Counter()

    def survey(self, classes: Iterable[str], *, is_osm: bool) -> None:
        """Learn from a file's classes what one that is not understood is likely to be.

        Among roads it is probably another road. Among both roads and paths or rivers it is not relied on.
        """
        understood = {text: standard_class(text) for text in set(classes) if text}
        known = [name for name in understood.values() if name]
        self._has_classes = bool(understood)
        self._understands_any = bool(known)
        # A column named `highway` may as well hold the numbers of routes.
        self._is_osm = is_osm and 2 * len(known) > len(understood)
        has_roads = any(name in vocabulary.DRIVEN for name in known)
        has_other_lines = any(name not in vocabulary.USUAL_SPEED_KMH for name in known)
        self._drops_unknown = self._is_osm or (has_roads and has_other_lines)

    def judge(self, *parts: Tags) -> Verdict:
        """Return the verdict on a line. One that was merged from several parts is as bad as the worst."""
        verdicts = [self._remembered(tags) for tags in parts]
        worst = verdicts[0] if len(verdicts) == 1 else max(verdicts, key=_badness)
        self._counts[worst] += 1
        return worst

    def rules_out(self, road_class: str) -> bool:
        """Return whether a way of this class is left out whatever its other tags say, without counting it."""
        return self._remembered({"highway": road_class, "motorcar": "yes"}).left_out_as is not None

    def describe(self, tags: Tags) -> str:
        """Return the verdict on a line in a few words, without counting it."""
        verdict = self._remembered(tags)
        if verdict.left_out_as:
            return "left out"
        return "kept in doubt" if verdict.doubt else "kept"

    def doubt(self, tags: Tags) -> str | None:
        """Return the doubt about a line, without counting it again."""
        return self._remembered(tags).doubt

    def _remembered(self, tags: Tags) -> Verdict:
        values = tuple(map(tags.get, TAGS))
        if values not in self._verdicts:
            self._verdicts[values] = self._verdict(tags)
        return self._verdicts[values]

    def _verdict(self, tags: Tags) -> Verdict:
        stated = tags.get("highway") or ("ferry" if tags.get("route") in CROSSINGS else "")
        standard = standard_class(stated)
        names = {folded(stated), folded(stated.removesuffix("_link")), folded(standard or "")} - {""}
        self._seen |= names
        is_asked_for = not names.isdisjoint(self._asked)
        access, is_allowed = _access(tags)
        if stated and not is_asked_for and not is_connector_class(stated):
            if self._asked or (standard and standard not in vocabulary.DRIVEN):
                return Verdict(stated)
            if standard is None and self._drops_unknown and (self._is_osm or not is_allowed):
                return Verdict(stated, is_unknown=not self._is_osm)
        if not stated and self._is_osm:
            return Verdict("without a highway tag")
        if is_allowed is False:
            return Verdict(f"with {access}")
        for tag, closing in _CLOSING_TAGS.items():
            if tags.get(tag) == closing:
                return Verdict(f"with {tag}={closing}")
        if says(tags.get("status", ""), vocabulary.OUT_OF_USE):
            return Verdict(f"with status {tags['status']}")
        if standard == "ferry" and not (is_allowed or is_asked_for or _is_car_ferry(stated, tags)):
            return Verdict("ferry not marked for cars")
        if access and is_allowed is None:
            return Verdict(doubt=f"{access} is not understood")
        if doubt := _doubt_of_times(tags):
            return Verdict(doubt=doubt)
        is_vouched_for = is_allowed or is_asked_for or is_connector_class(stated)
        if standard is None and not is_vouched_for and self._has_classes:
            if stated and self._understands_any:
                return Verdict(doubt=f"the class {stated!r} is not understood")
            if not stated and (self._drops_unknown or self._asked):
                return Verdict(doubt="it has no class")
        return Verdict()

    def report_to(self, report: Report, file: str) -> None:
        """Say what was left out, what is kept in doubt, and which of the classes asked for had no effect."""
        left_out: Counter[str] = Counter()
        unknown: Counter[str] = Counter()
        doubts: Counter[str] = Counter()
        for verdict, count in self._counts.items():
            if verdict.left_out_as:
                (unknown if verdict.is_unknown else left_out)[verdict.left_out_as] += count
            elif verdict.doubt:
                doubts[verdict.doubt] += count
        if left_out:
            report.add(
                Topic.DROPPED, f"ways closed to cars or of other classes (see --road-classes): {_counted(left_out)}"
            )
        if unknown:
            report.add(
                Topic.ATTENTION,
                f"{file} holds more than roads, so lines of classes that are not understood are left out: "
                f"{_counted(unknown)}. List the classes that cars use in --road-classes",
            )
        if doubts:
            causes = some(f"{cause} ({count:,})" for cause, count in doubts.most_common())
            report.add(
                Topic.ATTENTION,
                f"{file}: {doubts.total():,} lines are kept as roads but may be closed to cars, as {causes}. "
                "--road-classes lists the classes to keep",
            )
        self._report_classes(report, file)

    def _report_classes(self, report: Report, file: str) -> None:
        if not self._has_classes:
            if self._asked:
                report.add(Topic.IGNORED, f"--road-classes has no effect, as {file} gives no classes")
        elif absent := [name for word, name in self._asked.items() if word not in self._seen]:
            report.add(Topic.IGNORED, f"--road-classes names classes that {file} does not have: {some(absent)}")
        elif not self._understands_any and not self._asked:
            report.add(
                Topic.ATTENTION,
                f"{file}: none of its classes ({some(sorted(self._seen))}) is understood, so every line is a road for "
                "cars. If some are paths, list the others in --road-classes",
            )

    @property
    def had_nothing_to_go_by(self) -> bool:
        """Whether no line had a class or any other tag that the rule looks at."""
        return not any(any(values) for values in self._verdicts)

    @property
    def left_out(self) -> str:
        """The classes and tags of the lines that were left out, for a message."""
        return some(dict.fromkeys(verdict.left_out_as for verdict in self._counts if verdict.left_out_as))


def _doubt_of_times(tags: Tags) -> str | None:
    """Return the doubt about a road that is closed at some times, in one direction or in both."""
    for tag in _CONDITIONAL_TAGS:
        answers = re.findall(r"(\w+)\s*@", tags.get(tag, ""))
        if any(vocabulary.ACCESS.get(folded(answer)) is False for answer in answers):
            return f"{tag}={tags[tag]} closes it at times"
    if tags.get("oneway", "").lower() not in _CLEAR_ONE_WAYS:
        return f"oneway={tags['oneway']} does not say which way it can be driven"
    return None


def _badness(verdict: Verdict) -> int:
    return 2 if verdict.left_out_as else int(verdict.doubt is not None)


def _is_car_ferry(stated: str, tags: Tags) -> bool:
    # The `ferry` tag names the class of road that the crossing continues.
    return says(stated, vocabulary.CAR_FERRIES) or tags.get("ferry") in vocabulary.USUAL_SPEED_KMH


def _counted(kinds: Counter[str]) -> str:
    return some((f"{count:,} {name}" for name, count in kinds.most_common()), _KINDS_NAMED)
