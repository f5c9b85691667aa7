/** Histograms and curves. */
import uPlot from "uplot";
import { h } from "./dom";
import { shown } from "./format";
import { CATEGORIES } from "./scene";

export interface Curve {
  name: string;
  /** x and y; with an interval, also its low and high end. */
  rows: (number | null)[][];
}

const HEIGHT = 210;
const BINS = 24;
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
  const axis = (text: string): uPlot.Axis => ({
    label: text,
    labelSize: 18,
    labelFont: "12px system-ui",
    font: "11px system-ui",
    grid: { stroke: "#e8ebef", width: 1 },
    values: (_, ticks) => ticks.map((tick) => (tick === null ? "" : shown(tick))),
  });
  const axes = [
    { ...axis(x), size: 28 },
    { ...axis(y), size: 62 },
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
  return h("figure", {}, h("figcaption", {}, title), plot);
}

/** Return a histogram. Its counts are on a log scale, since the few large values are the ones that matter. */
export function histogram(title: string, x: string, things: string, values: number[]) {
  const least = values.reduce((a, b) => Math.min(a, b));
  const most = values.reduce((a, b) => Math.max(a, b));
  const width = (most - least) / BINS || 1;
  const counts = new Array<number>(BINS).fill(0);
  for (const value of values) counts[Math.min(BINS - 1, Math.floor((value - least) / width))] += 1;
  const bars = {
    label: things,
    fill: CATEGORIES[0],
    paths: uPlot.paths.bars?.({ size: [0.9] }),
    points: { show: false },
  };
  const scales: uPlot.Scales = {
    x: { time: false, range: [least, least + BINS * width] },
    y: { distr: 3, range: [0.6, 1.5 * Math.max(...counts)] },
  };
  const options = { series: [{}, bars], scales, legend: { show: false } };
  return figure(title, x, `${things} (log scale)`, options, [
    counts.map((_, bin) => least + (bin + 0.5) * width),
    counts.map((count) => count || null),
  ]);
}

/** Return a chart of some curves, with a band round each that has an interval. */
export function curves(title: string, x: string, y: string, lines: Curve[], isRatio = false) {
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
  return figure(title, x, y, { series, bands, scales: isRatio ? { y: { range: [0, 1.02] } } : {} }, uPlot.join(tables));
}
