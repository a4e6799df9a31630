import { drawRemaining, drawSnapshot, drawSurvival } from "./charts.js";
import "./evidence.js";
import { attempt, call, onSubmit, post as postTo } from "./forms.js";
import { onRefresh, refresh } from "./live.js";
import { drawProjection } from "./projection.js";
import { LEVEL, drawTrend, hasRealDates, labelOf } from "./trend.js";

const byId = (id) => document.getElementById(id);
const present = () => byId("present").dataset;
let earlier = ""; // the query for an earlier life, while one is shown
let drawn, life, view, awaitedSnapshot, lifeToEnd;

const post = (action, body, type) => postTo(`${location.pathname}/${action}`, body, type);

async function redraw() {
  const { curve, display, figures, report } = present();
  const wanted = earlier || report;
  if (wanted === drawn) return;
  const fetched = await call(`${location.pathname}/history?${earlier}`, { signal: AbortSignal.timeout(8000) });
  if (wanted !== (earlier || present().report)) return;
  [life, drawn, view] = [fetched, wanted, earlier || present().life];
  const hasForecast = life.rul_median.some((value) => value !== null);
  byId("forecasts").hidden = !hasForecast;
  listFeatures();
  if (!byId("axis").dataset.picked) byId("axis").value = hasRealDates(life) ? "date" : "age";
  showTrend();
  byId("heading").hidden = !(life.projection && Object.hasOwn(life.levels, life.projection.level));
  if (!byId("heading").hidden) drawProjection(life, view);
  if (!hasForecast) return;
  drawRemaining(life, view);
  const isRough = figures === "guess";
  drawSurvival(earlier || figures === "none" ? [] : JSON.parse(curve), JSON.parse(display), !isRough);
}

const showTrend = () => life && drawTrend(life, byId("feature").value, byId("axis").value, view);

// The levels that the alarm goes by come first, and the one behind it is shown until the reader picks another.
function listFeatures() {
  const list = byId("feature");
  const levels = Object.keys(life.levels).map((name) => LEVEL + name);
  const names = [...levels, ...Object.keys(life.features)];
  list.hidden = !names.length;
  const isLimited = (name) => Object.hasOwn(life.limits, name) && life.limits[name].some((limit) => limit !== null && life.features[name]?.some((value) => value >= limit));
  const byDefault = (life.onset_age === null && names.find(isLimited)) || levels[0] || names.find((name) => /rms|velocity/i.test(name)) || names[0];
  const chosen = names.includes(list.dataset.picked) ? list.dataset.picked : byDefault;
  if (chosen === list.value && String(names) === String([...list.options].map((option) => option.value))) return;
  list.replaceChildren(...names.map((name) => new Option(labelOf(life, name), name, false, name === chosen)));
}

function changeBaseline(how) {
  if (!confirm("Any damage that shows now will count as normal from here on. Go on?")) return false;
  return post("baseline", JSON.stringify({ how }));
}

async function showSnapshot(id) {
  const snapshot = await call(`/requests/${id}/snapshot`);
  byId("snapshot").hidden = false;
  drawSnapshot(snapshot, id);
  byId("snapshot").scrollIntoView({ block: "nearest" });
}

async function showLife({ life, epoch }) {
  earlier = life && String(new URLSearchParams({ life, epoch }));
  await redraw();
  byId("earlier").hidden = !life;
  byId("earlier").firstChild.textContent = `The charts show life ${life}, which has ended.`;
  byId("earlier").scrollIntoView({ block: "nearest" });
}

async function retire(what) {
  if (what !== "back" && !confirm(`Take this ${what} out of the fleet? Its alarms will no longer show there.`)) return;
  await post("retire", JSON.stringify({ retired: what !== "back", gateway: what === "gateway" }));
  await refresh();
}

// The life is the one on show when the form was begun. If a colleague ends it meanwhile, the new part is not ended too.
byId("replace")?.addEventListener("input", () => (lifeToEnd ??= Number(present().life)));
onSubmit(byId("replace"), ({ outcome, mode }) => {
  const body = { life: lifeToEnd ?? Number(present().life), outcome: outcome.value, mode: mode.value.trim() || null };
  if (!confirm(`End life ${body.life} and start a new part at age zero? It can be undone only on the gateway.`)) return false;
  lifeToEnd = undefined;
  return post("replace", JSON.stringify(body));
});
onSubmit(byId("baseline"), ({ how }) => changeBaseline(how.value));
onSubmit(byId("fetch"), async () => (awaitedSnapshot = (await post("snapshot", "{}")).id));
onSubmit(byId("model"), ({ file }) => {
  if (file.files[0].size > 16 * 2 ** 20) throw new Error("the file is too large for a model, over 16 MB");
  return post("model", file.files[0], "application/octet-stream");
});

for (const list of [byId("feature"), byId("axis")]) {
  list.addEventListener("change", () => {
    list.dataset.picked = list.value;
    showTrend();
  });
}
addEventListener("click", ({ target }) => {
  if (!target.matches("button")) return;
  if (target.dataset.retire) return attempt(byId("retired"), () => retire(target.dataset.retire));
  attempt(byId("outcome"), async () => {
    const { cancel, snapshot, life, normal } = target.dataset;
    if (normal !== undefined && (await changeBaseline("accept"))) {
      Object.assign(byId("outcome"), { textContent: "The gateway has been asked to take this as normal.", className: "done" });
    }
    if (cancel) await call(`/requests/${cancel}`, { method: "DELETE" }).finally(refresh);
    if (snapshot) await showSnapshot(snapshot);
    if (life !== undefined) await showLife(target.dataset);
  }).then(() => byId("outcome").textContent && byId("outcome").scrollIntoView({ block: "nearest" }));
});

onRefresh(redraw);
onRefresh(() => {
  const arrived = document.querySelector(`[data-snapshot="${awaitedSnapshot}"]`);
  if (arrived) awaitedSnapshot = undefined;
  arrived?.click();
});
// Until now a button would have reloaded the page and sent nothing.
document.querySelector("[data-has-key]")?.removeAttribute("disabled");
redraw();
