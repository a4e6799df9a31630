// Fetches the page again and swaps the parts marked data-live. Forms and charts lie outside them, and so are left alone.

const EVERY_MS = 2000;
const PATIENCE_MS = 8000;
const listeners = [];
let heardAt = new Date();
let newest = 0;
let pressing = false;

export const onRefresh = (listener) => listeners.push(listener);

export async function refresh() {
  const turn = ++newest;
  let problem = "";
  try {
    const response = await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (response.status === 401) location.assign(`/sign-in?${new URLSearchParams({ next: location.pathname + location.search })}`);
    const text = await response.text();
    if (turn !== newest) return;
    if (!response.ok) throw new Error(JSON.parse(text).error);
    swap(new DOMParser().parseFromString(text, "text/html"));
    heardAt = new Date();
  } catch (error) {
    problem = error.name === "Error" ? error.message : "the monitor does not answer";
  }
  showLost(problem);
  await Promise.allSettled(listeners.map((listener) => listener()));
}

function showLost(problem) {
  const banner = document.getElementById("lost");
  banner.hidden = !problem;
  banner.textContent = problem && `Out of date: ${problem}. This is how things stood at ${heardAt.toLocaleString()}.`;
  document.body.classList.toggle("stale", Boolean(problem));
}

function swap(fresh) {
  for (const part of document.querySelectorAll("[data-live]")) {
    const next = fresh.getElementById(part.id);
    // A swap between press and release would swallow the click, and one in an open list would close it.
    const isInUse = part === document.activeElement || (part.contains(document.activeElement) && document.activeElement.matches("input"));
    if (!next || part.innerHTML === next.innerHTML || isInUse || pressing) continue;
    const focused = part.contains(document.activeElement) && document.activeElement;
    part.replaceChildren(...next.childNodes);
    if (focused) [...part.querySelectorAll("a, button")].find((each) => each.isEqualNode(focused))?.focus({ preventScroll: true });
  }
}

addEventListener("pointerdown", () => {
  pressing = true;
  setTimeout(() => (pressing = false), 400);
});
addEventListener("click", () => (pressing = false), true);

// A phone that wakes, or a tab that comes to the front, must not pass off what it last drew as the present.
document.addEventListener("visibilitychange", () => {
  if (document.hidden) return;
  if (new Date() - heardAt > PATIENCE_MS) showLost("catching up");
  refresh();
});

async function keepUp() {
  if (!document.hidden) await refresh();
  setTimeout(keepUp, EVERY_MS);
}
setTimeout(keepUp, EVERY_MS);
