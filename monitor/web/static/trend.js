// One level or feature through a life, with its usual range, its limits, the onset of damage and what happened.

import { BLUE, draw, plain, scaled } from "./charts.js";

export const LEVEL = "\n"; // before the name of a level; no feature's name can hold it
const ALARMS = { watch: "#c9a100", plan: "#b85400", act: "#c0262d" };
const FEW_POINTS = 30;
const WIDE_RANGE = 30; // from which a logarithmic scale shows more

export function labelOf(life, name) {
  if (name.startsWith(LEVEL)) return `${name.slice(LEVEL.length)}, against its baseline`;
  return Object.hasOwn(life.labels, name) ? life.labels[name] : name;
}

// A replay has a month of running in a minute of dates.
export function hasRealDates({ time, age, display }) {
  const hoursInOne = { hours: 1, days: 24 }[display.unit] ?? 0;
  const hours = (Date.parse(time.at(-1)) - Date.parse(time[0])) / 3.6e6;
  return hours > 0 && 2 * hours >= (age.at(-1) - age[0]) * display.factor * hoursInOne;
}

// Plotly knows no time zones, so it is given the reader's own time.
function localTime(text) {
  const moment = new Date(text);
  return moment - 60000 * moment.getTimezoneOffset();
}

export function drawTrend(life, name, along, view) {
  const { factor, unit } = life.display;
  const byDate = along === "date";
  const x = byDate ? life.feature_time.map(localTime) : scaled(life.feature_age, factor);
  const place = (age) => (byDate ? localTime(life.time.find((_, n) => life.age[n] >= age) ?? life.time.at(-1)) : age * factor);
  const level = name.startsWith(LEVEL) && life.levels[name.slice(LEVEL.length)];
  const y = level ? level.value : Object.hasOwn(life.features, name) && life.features[name];
  const traces = [];
  if (y) {
    const limits = Object.keys(ALARMS).map((alarm, n) => [alarm, level ? level[alarm] : x.map(() => (Object.hasOwn(life.limits, name) ? life.limits[name][n] : null))]);
    const line = { color: BLUE };
    traces.push({ name: level ? "level" : plain(labelOf(life, name)), x, y, line, connectgaps: !!level, mode: x.length < FEW_POINTS ? "lines+markers" : "lines" });
    if (level) {
      const edge = { x, connectgaps: true, line: { width: 0, color: "#1b7a4a" } };
      traces.push({ name: "usual from", y: level.low, showlegend: false, ...edge }, { name: "usual range", y: level.high, fill: "tonexty", fillcolor: "#1b7a4a30", ...edge });
    }
    for (const [alarm, values] of limits.filter(([, values]) => values.some((value) => value !== null))) {
      traces.push({ name: `${alarm} limit`, x, y: values, connectgaps: true, line: { color: ALARMS[alarm], width: 1.5, dash: "dash" } });
    }
  }
  const onset = life.onset_age === null ? [] : [{ age: life.onset_age, label: "damage began" }];
  const events = [...onset, ...life.events].filter(({ age }) => age >= life.age[0] && age > 0).sort((a, b) => a.age - b.age);
  const known = (y || []).filter((value) => value !== null);
  const isWide = level && Math.min(...known) > 0 && Math.max(...known) > WIDE_RANGE * Math.min(...known);
  draw("trend", traces, {
    x: byDate ? "" : `running time (${unit})`,
    y: "",
    xaxis: { type: byDate ? "date" : "linear" },
    yaxis: isWide ? { type: "log" } : { type: "linear", rangemode: level ? "tozero" : "normal" },
    view: view + unit + name + along,
    legend: traces.length > 1,
    marks: y ? events.map(({ age, label }) => ({ at: place(age), name: label })) : [],
    empty: "No readings in this life yet.",
  });
}
