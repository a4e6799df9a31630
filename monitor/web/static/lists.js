// The filter above a list. It changes the address, which live.js then fetches.

import "./forms.js";
import { refresh } from "./live.js";

const filter = document.getElementById("filter");
let typing;

filter.addEventListener("submit", (event) => event.preventDefault());
filter.addEventListener("input", () => {
  clearTimeout(typing);
  typing = setTimeout(() => {
    const query = new URLSearchParams([...new FormData(filter)].filter(([, value]) => value));
    history.replaceState(null, "", `${location.pathname}?${query}`);
    refresh();
  }, 150);
});
