/** The options of an upload. Each change has the files read again. */
import { LOAD_FIELDS } from "../advice";
import { fold, numberInput } from "../components";
import { type Child, field, h, select } from "../dom";
import { asTyped, converted, parseNumber, quantity, toMetric, unitOf } from "../format";
import { refresh } from "../state";
import { change, draft, type LoadOptions } from "./loading-draft";
import { tick } from "./working";

type Name = keyof LoadOptions;

const AS_IN_FILES: [string, string] = ["", "As the files show"];
export const CRS_HINT = "Only if the files do not state it: a code such as EPSG:32616, or m or ft for a local grid.";

/** Set one option of the draft, and read the files again. */
export function setOption(name: Name, value: LoadOptions[Name]): void {
  change({ options: { ...draft.options, [name]: value === "" ? null : value } });
  // What a layer can hold depends on the kind of network.
  if (name === "kind") change({ corrections: [] });
  refresh();
}

function listField(name: Name, choices: [string, string][], hint?: string): Child {
  const control = select(LOAD_FIELDS[name], choices, String(draft.options[name] ?? ""), (to) => setOption(name, to));
  return field(LOAD_FIELDS[name], control, hint);
}

function textField(name: Name, hint: string): Child {
  const onchange = (): void => setOption(name, input.value.trim());
  const input = h("input", { value: draft.options[name], "data-key": LOAD_FIELDS[name], onchange });
  return field(LOAD_FIELDS[name], input, hint);
}

function distanceField(): Child {
  const metres = draft.options.toleranceM;
  const onchange = () => {
    if (!input.reportValidity()) return;
    const typed = parseNumber(input.value);
    setOption("toleranceM", typed === null ? null : toMetric(typed, "toleranceM"));
  };
  const value = metres == null ? null : asTyped(converted(metres, "toleranceM"));
  const input = numberInput(value, {
    "data-key": LOAD_FIELDS.toleranceM,
    "data-factor": unitOf("toleranceM").factor,
    onchange,
  });
  const usual = `${quantity(1, "toleranceM")} for pipes, ${quantity(0.5, "toleranceM")} for roads`;
  const hint = `How far apart the ends of lines may be and still meet. Default: ${usual}.`;
  return field(`${LOAD_FIELDS.toleranceM} (${unitOf("toleranceM").symbol})`, input, hint);
}

function waterFields(): Child {
  const rules: [string, string][] = [
    ["", "None"],
    ["n-1", "All but one at each crossing"],
    ["n", "All at each crossing"],
  ];
  return [
    listField("generateValves", rules, "For a trial on a network that has no valve data."),
    textField("valveLinks", "The types of an EPANET model's valves that a crew can close, such as TCV,GPV; or none."),
  ];
}

function roadFields(): Child {
  const units = (...names: string[]) => [AS_IN_FILES, ...names.map((name): [string, string] => [name, name])];
  return [
    textField("roadClasses", "The classes to keep, such as primary,track. Default: those that cars use."),
    listField("lengthUnit", units("m", "km", "ft", "mi")),
    listField("timeUnit", units("s", "min", "h")),
  ];
}

/** Return the options for a kind of network, or for both while that is not known. */
export function optionFields(kind: string | undefined): Child {
  const crossings = tick(LOAD_FIELDS.joinCrossings, draft.options.joinCrossings === true, (isChecked) =>
    setOption("joinCrossings", isChecked),
  );
  const given = Object.values(draft.options).filter((value) => value !== null && value !== false).length;
  return fold(`Options (${given} set)`, [
    listField("kind", [AS_IN_FILES, ["WATER", "Water"], ["ROAD", "Roads"]]),
    textField("crs", CRS_HINT),
    kind !== "road" && waterFields(),
    kind !== "water" && roadFields(),
    distanceField(),
    crossings.element,
    textField("encoding", "The code page of files that are not Unicode, such as cp1252 or gbk."),
  ]);
}
