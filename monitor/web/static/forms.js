// Sends forms to the API. One with data-post needs no script of its own, and a button with data-dialog opens one.

import { refresh } from "./live.js";

export async function call(path, options) {
  const response = await fetch(`/api/v1${path}`, options).catch(() => {
    throw new Error("the monitor does not answer");
  });
  const body = await response.json().catch(() => ({ error: response.statusText }));
  if (!response.ok) throw new Error(body.error);
  return body;
}

export const post = (path, body, type = "application/json") => call(path, { method: "POST", body, headers: { "Content-Type": type } });

export async function attempt(output, work) {
  output.textContent = "";
  output.classList.remove("done");
  try {
    await work();
  } catch (error) {
    output.textContent = `Not done: ${error.message}`;
  }
}

// The form is cleared if `send` gives a true value. It may be missing, for a role that has no use for it.
export function onSubmit(form, send) {
  form?.addEventListener("submit", async (event) => {
    event.preventDefault();
    const button = form.querySelector("button");
    button.disabled = true;
    await attempt(form.querySelector("output"), async () => (await send(form.elements)) && form.reset());
    button.disabled = false;
    refresh();
  });
}

for (const form of document.querySelectorAll("form[data-post]")) {
  onSubmit(form, async () => {
    await post(form.dataset.post, JSON.stringify(Object.fromEntries(new FormData(form))));
    form.closest("dialog")?.close();
    Object.assign(form.querySelector("output"), { textContent: form.dataset.done ?? "", className: "done" });
    return !("keep" in form.dataset);
  });
}

addEventListener("click", ({ target }) => {
  if (target.matches("[data-close]")) target.closest("dialog").close();
  if (!target.matches("button[data-dialog]")) return;
  const dialog = document.getElementById(target.dataset.dialog);
  const form = dialog.querySelector("form");
  form.reset();
  form.dataset.post = target.dataset.path ?? form.dataset.post;
  for (const [name, value] of Object.entries(JSON.parse(target.dataset.values ?? "{}"))) form.elements[name].value = value;
  dialog.showModal();
});
