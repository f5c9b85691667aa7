/** Ways to hand files to the page. */
import { FilePlus, Upload } from "lucide";
import { advisedProblem } from "../advice";
import { type Attributes, button, type Child, fill, h, icon, note } from "../dom";
import { working } from "./working";

type Take = (files: File[]) => Promise<unknown>;

const SENDING = "Sending and reading…";

/** Return an area to drop files on, which also opens the chooser of files. `name` names its input. */
export function dropZone(name: string, title: string, text: string, take: Take, isMultiple = true): Child {
  const status = h("div");
  const receive = (given: FileList | null | undefined) => {
    const files = [...(given ?? [])];
    picker.value = "";
    if (files.length) working(picker, status, SENDING, () => take(files));
  };
  const onchange = (): void => receive(picker.files);
  const picker = h("input", { type: "file", multiple: isMultiple, "aria-label": name, "data-key": name, onchange });
  const hover = (isOver: boolean) => (event: Event) => {
    event.preventDefault();
    zone.classList.toggle("over", isOver);
  };
  const ondrop = (event: Event) => {
    hover(false)(event);
    receive((event as DragEvent).dataTransfer?.files);
  };
  const listeners = { ondrop, ondragover: hover(true), ondragleave: hover(false) };
  const zone = h(
    "label",
    { class: "drop", ...listeners },
    icon(Upload),
    h("b", {}, title),
    h("small", {}, text),
    picker,
  );
  return [zone, status];
}

/** Return the listeners with which a whole panel takes the files that are dropped on it. */
export function dropListeners(status: HTMLElement, take: Take): Attributes {
  const ondrop = (event: Event) => {
    event.preventDefault();
    const files = [...((event as DragEvent).dataTransfer?.files ?? [])];
    if (!files.length) return;
    fill(status, note(SENDING));
    take(files).catch((error) => {
      fill(status, advisedProblem(error));
      status.scrollIntoView({ block: "nearest" });
    });
  };
  return { ondrop, ondragover: (event) => event.preventDefault() };
}

/** Return a button that opens the chooser of files. */
export function fileButton(label: string, take: Take): Child {
  const status = h("div", { class: "task-status" });
  const onchange = () => {
    const files = [...(picker.files ?? [])];
    picker.value = "";
    if (files.length) working(control, status, SENDING, () => take(files));
  };
  const picker = h("input", { type: "file", multiple: true, hidden: true, onchange });
  const control = button(label, () => picker.click(), {}, FilePlus);
  return [control, picker, status];
}
