// The level that the remaining life is counted by, projected to its end level with the 90% band.

import { BLUE, draw, scaled } from "./charts.js";

const RED = "#c0262d";
const PURPLE = "#7a4b94";
const SHOWN_MEDIANS = 4; // a long band would squeeze the level into a corner
const LOGARITHMIC_FROM = 2; // end over usual. A temperature's is less, and its path is straight as it stands

export function drawProjection(life, view) {
  const { factor, unit } = life.display;
  const { level: name, end, trend, age, low, median, high } = life.projection;
  const level = life.levels[name];
  const onset = life.onset_age ?? age;
  const firstAge = onset - (age - onset) / 2;
  const known = life.feature_age.map((_, n) => n).filter((n) => level.value[n] !== null);
  const rows = known.filter((n) => life.feature_age[n] >= firstAge || n === known.at(-1));
  const x = scaled(rows.map((n) => life.feature_age[n]), factor);
  const y = rows.map((n) => level.value[n]);
  const traces = [{ name: "level", x, y, line: { color: BLUE } }];
  let lastAge = age;
  if (trend === "rising" && y.at(-1) < end) {
    lastAge = age + Math.min(high, SHOWN_MEDIANS * median);
    const band = { x: scaled([age, age + low, age + high], factor), y: [y.at(-1), end, end] };
    const path = { x: scaled([age, age + median], factor), y: [y.at(-1), end] };
    traces.push(
      { name: "90% band", ...band, fill: "toself", fillcolor: `${PURPLE}30`, line: { width: 0 }, hoverinfo: "skip" },
      { name: "projected", ...path, mode: "lines+markers", line: { color: PURPLE, dash: "dash" } },
    );
  }
  traces.push({ name: `end level, ${Number(end.toPrecision(3))}`, x: [x[0], lastAge * factor], y: [end, end], line: { color: RED, width: 1.5 } });
  const usual = level.usual[known.at(-1)];
  const isLogarithmic = usual > 0 && end >= LOGARITHMIC_FROM * usual;
  const yaxis = isLogarithmic ? { type: "log", dtick: "D2", minorloglabels: "complete" } : { type: "linear" };
  const xaxis = { range: [x[0], lastAge * factor] };
  draw("projection", traces, { x: `running time (${unit})`, y: name, xaxis, yaxis, view: view + unit + name, legend: true });
}
