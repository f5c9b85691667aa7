/** Curves and bars. */
import uPlot from "uplot";
import type { RunFindingsQuery } from "../generated/queries";
import { h } from "./dom";
import { shown } from "./format";
import { CATEGORIES } from "./scene";

type Chart = RunFindingsQuery["run"]["charts"][number];

export interface Curve {
  name: string;
  /** x and y; with an interval, also its low and high end. */
  rows: (number | null)[][];
}

const HEIGHT = 210;
/** The longest bar leaves the rest of its row for its value. */
const BAR_PERCENT = 62;
/** The nearest that the legend can come to each of the dashes. */
const BORDERS = ["solid", "dashed", "dotted", "dashed"];
const HATCHINGS = 4;
const DASHES = [[], [8, 4], [2, 3], [10, 3, 2, 3]];

function figure(
  title: string,
  x: string,
  y: string,
  options: Pick<uPlot.Options, "series"> & Partial<uPlot.Options>,
  data: uPlot.AlignedData,
) {
  const plot = h("div", {
    role: "img",
    "aria-label": `${title}: ${y} against ${x}. The tables hold the same figures.`,
  });
  const axis = (text?: string): uPlot.Axis => ({
    label: text,
    labelSize: 18,
    labelFont: "12px Inter, system-ui",
    font: "11px Inter, system-ui",
    grid: { stroke: "#e8ebef", width: 1 },
    values: (_, ticks) => ticks.map((tick) => (tick === null ? "" : shown(tick))),
  });
  const axes = [
    { ...axis(x), size: 28 },
    { ...axis(), size: 62 },
  ];
  const chart = new uPlot(
    {
      width: 300,
      height: HEIGHT,
      axes,
      cursor: { drag: { x: false } },
      ...options,
      scales: { x: { time: false }, ...options.scales },
    },
    data,
    plot,
  );
  let wasShown = false;
  const watcher = new ResizeObserver(() => {
    wasShown ||= plot.isConnected;
    if (plot.isConnected) chart.setSize({ width: plot.clientWidth, height: HEIGHT });
    if (plot.isConnected || !wasShown) return;
    watcher.disconnect();
    chart.destroy();
  });
  watcher.observe(plot);
  return h("figure", {}, h("figcaption", {}, title, y !== title && h("small", {}, y)), plot);
}

/** Return the range of an axis. It starts at 0 unless the values lie far from that, so that changes look their size. */
function fromZero(_: uPlot, least: number, most: number): uPlot.Range.MinMax {
  const isFar = least > 0.8 * most && least !== most;
  return uPlot.rangeNum(isFar ? least : Math.min(0, least), most, 0.1, true);
}

/** Return a chart of some curves, with a band round each that has an interval. */
export function curves(title: string, x: string, y: string, lines: Curve[]) {
  const series: uPlot.Series[] = [{ label: x, value: (_, value) => shown(value) }];
  const bands: uPlot.Band[] = [];
  const tables = lines.map(({ name, rows }, at) => {
    const colour = CATEGORIES[at % CATEGORIES.length];
    const width = rows[0].length;
    const look = {
      stroke: colour,
      dash: DASHES[at % DASHES.length],
      width: 2,
      points: { show: rows.length < 30, size: 5 },
    };
    series.push({ label: name, value: (_, value) => shown(value), spanGaps: true, ...look });
    if (width > 2) {
      series.push(
        ...["low", "high"].map((end) => ({
          label: end,
          class: "bound",
          stroke: "#0000",
          spanGaps: true,
          points: { show: false },
        })),
      );
      bands.push({ series: [series.length - 1, series.length - 2], fill: `${colour}33` });
    }
    const sorted = rows.toSorted((a, b) => Number(a[0]) - Number(b[0]));
    return Array.from({ length: width }, (_, column) => sorted.map((row) => row[column])) as uPlot.AlignedData;
  });
  const dash = (_: uPlot, at: number) => BORDERS[DASHES.indexOf(series[at].dash as number[])] ?? "solid";
  return figure(
    title,
    x,
    y,
    { series, bands, legend: { markers: { dash } }, scales: { y: { range: fromZero } } },
    uPlot.join(tables),
  );
}

/** Return one bar of a series. Each series has its own colour and hatching. */
function barOf(series: number, width: string, isNegative = false) {
  const bar = h("i", { class: isNegative ? "bar negative" : "bar", "data-hatching": series % HATCHINGS });
  bar.style.width = width;
  bar.style.setProperty("--bar", CATEGORIES[series % CATEGORIES.length]);
  return bar;
}

/** Return bars that lie on their side, so that their names fit and each can have its value written beside it. */
function bars({ title, yLabel, categories, series }: Chart) {
  const longest = Math.max(...series.flatMap(({ y }) => y.map(Math.abs))) || 1;
  const rows = categories.map((category, position) => {
    const drawn = series.flatMap(({ name, x, y, low, high }, number) => {
      const at = x.indexOf(position);
      if (at < 0) return [];
      const bar = barOf(number, `${(BAR_PERCENT * Math.abs(y[at])) / longest}%`, y[at] < 0);
      const interval = low?.[at] != null && high?.[at] != null && ` (${shown(low[at])} to ${shown(high[at])})`;
      const named = series.length > 1 && h("span", { class: "unseen" }, ` ${name}`);
      return h("dd", {}, bar, h("span", {}, shown(y[at]), interval, named));
    });
    return h("div", {}, h("dt", {}, category), drawn);
  });
  const key = series.map(({ name }, number) => h("span", {}, barOf(number, "1.25rem"), name));
  return h(
    "figure",
    {},
    h("figcaption", {}, title, h("small", {}, yLabel)),
    series.length > 1 && h("p", { class: "bars-key", "aria-hidden": true }, key),
    h("dl", { class: "bars" }, rows),
  );
}

/** Return one of a run's charts. */
export function runChart(chart: Chart) {
  if (chart.kind === "BARS") return bars(chart);
  const lines = chart.series.map(({ name, x, y, low, high }) => ({
    name,
    rows: x.map((along, at) => (low && high ? [along, y[at], low[at], high[at]] : [along, y[at]])),
  }));
  return curves(chart.title, chart.xLabel, chart.yLabel, lines);
}
