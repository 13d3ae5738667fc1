// A participant's utilisation through the day. Lines are SVG, stretched to fit; labels are HTML,
// so that they keep their size.

import { h } from "../browser/dom.js";
import { redrawing } from "../browser/screen.js";
import { clock, percent, rounded } from "../text/format.js";
import { partsText } from "../widgets/basics.js";

const LINES = [
  { field: "collateral_pressure", label: "Collateral", kind: "collateral" },
  { field: "transaction_utilisation", label: "Transaction", kind: "transaction" },
];
// Beyond this the scale would squeeze the thresholds together. The legend still gives the peak.
const HIGHEST_SHOWN = 200;
const SHORTEST_SPAN_MS = 10_000;

/** The chart under the pointer, and how far across it. */
let pointer = null;

/** Charts that stand side by side get the same scale by passing all their points as `scaledTo`. */
export function historyChart(history, standing, overview, scaledTo = history) {
  const points = [...history, presentPoint(standing, overview)].map((point) => ({
    ...point,
    time: Date.parse(point.time),
  }));
  const end = points.at(-1).time;
  const start = Math.min(points[0].time, end - SHORTEST_SPAN_MS);
  const peak = Math.max(
    ...LINES.map(({ field }) => peakOf([...scaledTo, points.at(-1)], field) ?? 0),
  );
  const top = Math.min(Math.max(Math.ceil(peak / 10) * 10, 100), HIGHEST_SHOWN) + 10;
  const x = (time) => Math.min((100 * (time - start)) / (end - start), 100);
  const y = (value) => 100 - (100 * Math.min(value, top)) / top;
  const timeAt = (share) => start + share * (end - start);

  const share = pointer?.participant === standing.participant ? pointer.share : null;
  const read =
    share == null ? points.at(-1) : points.findLast((each) => each.time <= timeAt(share));
  const ticks = [0, 50, 100, 150, 200].filter((value) => value < top);
  const rule = (kind, value) => h("path.rule", { class: kind, d: `M0 ${y(value)}H100` });

  return h(
    "figure.history",
    h(
      "figcaption.legend",
      LINES.map((line) => legendEntry(line, read, points)),
    ),
    h(
      "div.plot",
      {
        onpointermove: redrawing((event) => track(event, standing.participant)),
        onpointerleave: redrawing(() => (pointer = null)),
      },
      h(
        "svg",
        { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": "true" },
        ticks.map((value) => rule("grid", value)),
        thresholds(overview, standing).map(([state, value]) => rule(state, value)),
        LINES.map(({ field, kind }) =>
          h("path.line", { class: kind, d: steps(points, field, x, y) }),
        ),
      ),
      ticks.map((value) => h("span.tick", { style: { top: `${y(value)}%` } }, `${value}%`)),
      share != null &&
        h(
          "span.crosshair",
          { style: { left: `${share * 100}%` } },
          h("time", clock(timeAt(share))),
        ),
    ),
    h(
      "div.times",
      [0, 0.5, 1].map((at) => h("time", clock(timeAt(at)))),
    ),
  );
}

/** Explains the threshold lines, which lie too close together to carry their own labels. */
export function thresholdLegend(overview, standing) {
  const entry = ([state, value]) => h("span", swatch("rule", state), `${state} ${value}%`);
  return h("span.legend", thresholds(overview, standing).map(entry));
}

function thresholds(overview, standing) {
  const { warning, critical } = standing?.thresholds ?? overview.thresholds;
  return Object.entries({ warning, critical, overrun: 100 });
}

// The history gains a point only when something changes, so the lines end on the present figures.
function presentPoint(standing, overview) {
  return {
    time: overview.time,
    collateral_pressure: standing.limits.find((each) => each.level === "collateral").pressure,
    transaction_utilisation: standing.transaction_utilisation,
    limits: standing.limits,
  };
}

function peakOf(points, field) {
  const values = points.map((point) => point[field]).filter((value) => value != null);
  return values.length ? Math.max(...values) : null;
}

/** A figure holds until the next one, and the line breaks where there is none. */
function steps(points, field, x, y) {
  const step = (point, index) => {
    const [across, value] = [x(point.time).toFixed(2), point[field]];
    const isDrawing = points[index - 1]?.[field] != null;
    if (value == null) return isDrawing ? `H${across}` : "";
    return `${isDrawing ? `H${across}V` : `M${across} `}${y(value).toFixed(2)}`;
  };
  return points.map(step).join("");
}

function legendEntry({ field, label, kind }, point, points) {
  // Only the present point has its amounts.
  const limit = point?.limits?.find((each) => each.level === kind);
  return h(
    "span",
    swatch("line", kind),
    label,
    h("strong", percent(point?.[field])),
    limit && h("span", { title: partsText(limit) }, partsText(limit, rounded)),
    h("span.peak", `peak ${percent(peakOf(points, field))}`),
  );
}

function swatch(stroke, kind) {
  const box = { viewBox: "0 0 18 6", "aria-hidden": "true" };
  return h("svg.swatch", box, h("path", { class: `${stroke} ${kind}`, d: "M0 3H18" }));
}

function track(event, participant) {
  const { left, width } = event.currentTarget.getBoundingClientRect();
  pointer = { participant, share: Math.min(Math.max((event.clientX - left) / width, 0), 1) };
}
