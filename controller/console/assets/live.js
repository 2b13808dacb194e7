// Keeps a page current by fetching it again. All rendering stays on the server.
const PAUSE_MS = 1500;
const notice = document.getElementById("offline");
let shown = document.querySelector("main").innerHTML;

/** Someone who is typing, choosing or selecting must not have the page change under them. */
function isBusy() {
  const isEdited = (input) => input.value !== input.defaultValue || input.checked !== input.defaultChecked;
  const isEditing =
    document.activeElement?.matches("input, select") ||
    [...document.querySelectorAll("main input")].some(isEdited);
  return isEditing || !document.getSelection().isCollapsed;
}

function replace(next) {
  const main = document.querySelector("main");
  const stops = (root) => [...root.querySelectorAll("a, button, summary, [tabindex]")];
  const nameOf = (element) =>
    element.getAttribute("href") ?? element.getAttribute("aria-label") ?? element.textContent;
  const focused = main.contains(document.activeElement) ? nameOf(document.activeElement) : undefined;
  for (const { id } of main.querySelectorAll("details[open]"))
    next.querySelector(`#${id}`)?.setAttribute("open", "");
  main.replaceWith(next);
  stops(next)
    .find((element) => nameOf(element) === focused)
    ?.focus({ preventScroll: true });
}

async function refresh() {
  const response = await fetch(location.href);
  if (response.status === 401) return location.reload();
  if (!response.ok) throw new Error(`status ${response.status}`);
  const next = new DOMParser().parseFromString(await response.text(), "text/html").querySelector("main");
  notice.textContent = "";
  if (next.innerHTML === shown || isBusy()) return;
  shown = next.innerHTML;
  replace(next);
}

for (let pauseMs = PAUSE_MS; ; ) {
  await new Promise((resolve) => setTimeout(resolve, pauseMs));
  if (document.hidden) continue;
  const start = performance.now();
  await refresh().catch(() => {
    notice.textContent = "This page could not be refreshed, and may be out of date.";
  });
  // A page that is slow to make is asked for less often.
  pauseMs = Math.max(PAUSE_MS, 4 * (performance.now() - start));
}
