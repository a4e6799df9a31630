export const BLUE = "#1f62b0";
const GREY = "#77828f";
const RED = "#c0262d";
const TOUCH = matchMedia("(pointer: coarse)").matches;

// The library is large, so on a slow link the rest of the page works while it loads.
const library = new Promise((onload) => {
  const src = document.querySelector("[data-plotly]").dataset.plotly;
  document.head.append(Object.assign(document.createElement("script"), { src, onload }));
});

// Plotly reads tags in its labels, and a gateway chooses these names.
export const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
export const scaled = (values, factor) => values.map((value) => (value === null ? null : value * factor));
// Each label has a height of its own, since fault lines can lie close together.
const markLabel = ({ at, name }, row) => ({ text: plain(name), x: at, y: 1, yref: "paper", yshift: -14 * (row % 8), xanchor: "left", yanchor: "top", showarrow: false, bgcolor: "#ffffffcc", font: { size: 11 } });

// While `view` stays the same, new data leaves the reader's zoom alone. Without traces, `empty` is shown instead.
export function draw(id, traces, { x, y, view, empty, xaxis, yaxis, legend = false, marks = [] }) {
  const visible = traces.length > 0;
  const axis = (text) => ({ title: { text: plain(text), standoff: 8 }, visible, gridcolor: "#e8ebef", zeroline: false, automargin: true, fixedrange: TOUCH });
  const layout = {
    uirevision: view,
    margin: { l: 50, r: 10, t: 10, b: 40 },
    font: { family: "system-ui, sans-serif", color: "#4d5866" },
    colorway: [BLUE, "#c9650a", "#1b7a4a"],
    xaxis: { ...axis(x), ...xaxis },
    yaxis: { ...axis(y), ...yaxis },
    dragmode: TOUCH ? false : "zoom", // a finger must be able to scroll past a chart
    hovermode: "x unified",
    showlegend: legend,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    shapes: marks.map(({ at }) => ({ type: "line", x0: at, x1: at, yref: "paper", y0: 0, y1: 1, layer: "below", line: { color: GREY, width: 1, dash: "dot" } })),
    annotations: visible ? marks.filter(({ name }) => name).map(markLabel) : [{ text: empty, showarrow: false, xref: "paper", yref: "paper" }],
  };
  const lines = traces.map((trace) => ({ mode: "lines", yhoverformat: ".3~r", xhoverformat: xaxis?.type === "date" ? "%a %e %b %Y, %H:%M" : ".4~r", ...trace }));
  library.then(() => Plotly.react(id, lines, layout, { displayModeBar: false, responsive: true }));
}

export function drawRemaining(life, view) {
  const { factor, unit } = life.display;
  const age = scaled(life.age, factor);
  // With no model, every figure is rough, and its interval says so. That spans orders of magnitude.
  const isByTrend = !life.status.includes("ok");
  const hasInterval = (n) => life.status[n] === (isByTrend ? "no_model" : "ok");
  const only = (values, sound) => scaled(values, factor).map((value, n) => (hasInterval(n) === sound ? value : null));
  const [low, median, high] = [life.rul_low, life.rul_median, life.rul_high].map((values) => only(values, true));
  const guesses = only(life.rul_median, false);
  // One closed shape for each unbroken run of sound figures, so that the band does not bridge a fault.
  const band = { x: [], y: [] };
  for (let end = 0, start = 0; end <= age.length; end++) {
    if (end < age.length && low[end] !== null && high[end] !== null) continue;
    if (end > start) {
      band.x.push(...age.slice(start, end), ...age.slice(start, end).reverse(), null);
      band.y.push(...high.slice(start, end), ...low.slice(start, end).reverse(), null);
    }
    start = end + 1;
  }
  const edge = (name, y) => ({ name, x: age, y, line: { width: 0 }, showlegend: false });
  const traces = [];
  if (band.x.length) {
    traces.push(
      { name: "90% interval", ...band, fill: "toself", fillcolor: "#1f62b029", line: { width: 0 }, hoverinfo: "skip" },
      edge("low", low),
      { name: isByTrend ? "rough median" : "median", x: age, y: median, line: { color: BLUE }, mode: age.length < 30 ? "lines+markers" : "lines" },
      edge("high", high),
    );
  }
  if (guesses.some((value) => value !== null)) {
    traces.push({ name: "only a guess", x: age, y: guesses, mode: "markers", marker: { color: GREY, symbol: "x-thin-open", size: 6 } });
  }
  const labels = { x: `age (${unit})`, y: `${unit} left`, empty: "No forecast in this life." };
  draw("rul", traces, { ...labels, view: view + unit, legend: true, yaxis: isByTrend && band.x.length ? { type: "log", dtick: 1, exponentformat: "none" } : { type: "linear", rangemode: "tozero" } });
}

export function drawSurvival(curve, [factor, unit], sound) {
  const chances = curve.map((_, n) => 100 - (100 * (n + 1)) / (curve.length + 1));
  const line = sound ? { color: BLUE } : { color: GREY, dash: "dot" };
  const trace = { name: sound ? "%" : "only a guess", x: [0, ...scaled(curve, factor)], y: [100, ...chances], mode: "lines+markers", line };
  const labels = { x: `${unit} of running from the last report`, y: "", empty: "No forecast just now." };
  draw("survival", curve.length ? [trace] : [], { ...labels, view: unit, legend: !sound, yaxis: { range: [0, 104], ticksuffix: "%" } });
}

export function drawSnapshot({ rate_hz, bin_hz, channels }, view) {
  const traces = (field, dx) => channels.map((each) => ({ name: plain(each.name), y: each[field], x0: 0, dx, line: { width: 1 } }));
  draw("waveform", traces("samples_g", 1000 / rate_hz), { x: "time (ms)", y: "acceleration (g)", view, legend: true });
  draw("spectrum", traces("spectrum_g", bin_hz), { x: "frequency (Hz)", y: "g RMS in each line", view, legend: true });
}

// Where each part's damage would show. The part that was named gets its harmonics too.
function faultMarks({ fault_hz, likely_part, bearing, envelope }) {
  const named = bearing ? `${bearing} ${likely_part}` : likely_part;
  const top = envelope.first_hz + envelope.step_hz * envelope.rms[0].length;
  const marks = Object.entries(fault_hz ?? {}).flatMap(([part, hz]) =>
    (part === named ? [1, 2, 3, 4] : [1]).map((order) => ({ at: order * hz, name: order === 1 && part.replaceAll("_", " ") })),
  );
  return marks.filter(({ at }) => at <= top).sort((a, b) => a.at - b.at);
}

// In the velocity, the shaft's own multiples tell unbalance and misalignment from a bearing's lines.
function velocityMarks({ rpm, fault_hz, velocity }) {
  const top = velocity.first_hz + velocity.step_hz * velocity.rms[0].length;
  const shaft = rpm ? [1, 2, 3].map((order) => ({ at: (order * rpm) / 60, name: `${order}×` })) : [];
  const parts = Object.entries(fault_hz ?? {}).map(([part, at]) => ({ at, name: part.replaceAll("_", " ") }));
  return [...shaft, ...parts].filter(({ at }) => at >= velocity.first_hz && at <= top).sort((a, b) => a.at - b.at);
}

export function drawEvidence({ alarm, sound }, channel, scale) {
  const main = alarm ?? sound;
  const view = main.id + channel + scale;
  // `series` picks a snapshot's values for one channel. The sound ones are drawn last, or the larger would hide them.
  const traces = (series) =>
    [[alarm, RED], [sound, BLUE]].flatMap(([snapshot, color]) => {
      const row = snapshot?.channels.indexOf(channel) ?? -1;
      const values = row >= 0 && series(snapshot, row);
      return values ? [{ name: plain(snapshot.label), line: { color, width: 1 }, ...values }] : [];
    });
  const spectrum = (name) => (snapshot, row) => {
    const { rms, first_hz, step_hz } = snapshot[name];
    return rms[row].length > 0 && { y: rms[row], x0: first_hz, dx: step_hz };
  };
  const waveform = ({ samples_g, rate_hz }, row) => {
    if (!samples_g) return false;
    const mean = samples_g[row].reduce((sum, value) => sum + value) / samples_g[row].length;
    return { y: samples_g[row].map((value) => value - mean), x0: 0, dx: 1000 / rate_hz };
  };
  const yaxis = { type: scale, rangemode: "tozero", exponentformat: "none", dtick: scale === "log" ? 1 : undefined };
  const shared = { x: "frequency (Hz)", view, legend: true, yaxis, empty: "The snapshot is too short for this." };
  draw("evidence-velocity", traces(spectrum("velocity")), { ...shared, y: "mm/s RMS in each line", marks: velocityMarks(main) });
  draw("evidence-envelope", traces(spectrum("envelope")), { ...shared, y: "g RMS in each line", marks: faultMarks(main) });
  draw("evidence-waveform", traces(waveform), { x: "time (ms)", y: "acceleration (g)", view, legend: true, empty: "Only the spectra were sent." });
}
