"use strict";

const main = document.getElementById("main");
const notice = document.getElementById("status");

function showLocalTimes() {
  for (const time of document.querySelectorAll("time")) {
    time.textContent = new Date(time.dateTime).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  }
}

// A routine message is for screen readers only: others see the page change.
function say(text, routine) {
  notice.textContent = text;
  notice.className = routine ? "routine" : "";
}

async function get(url) {
  const answer = await fetch(url, { signal: AbortSignal.timeout(15000) });
  if (answer.status === 401) location.assign("/");
  if (!answer.ok) throw new Error(answer.statusText);
  return answer.text();
}

async function catchUp() {
  const outdated = (await get("/review/version")) !== main.dataset.version;
  if (!notice.className) say("", true);
  if (!outdated) return;
  const fresh = new DOMParser().parseFromString(await get(location.href), "text/html").getElementById("main");
  const focused = main.contains(document.activeElement) && document.activeElement;
  // What the visitor has opened or begun to type stays so.
  const opened = [...main.querySelectorAll("details[open]")].map((details) => details.id);
  const search = main.querySelector("#find");
  if (search) fresh.querySelector("#find")?.replaceWith(search);
  main.replaceChildren(...fresh.childNodes);
  for (const id of opened) document.getElementById(id)?.setAttribute("open", "");
  main.dataset.version = fresh.dataset.version;
  showLocalTimes();
  if (focused) (document.getElementById(focused.id) ?? main).focus({ preventScroll: true });
  say("Updated at " + new Date().toLocaleTimeString(), true);
}

async function follow() {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, 1000));
    if (document.hidden) continue;
    await catchUp().catch(() => say("The server does not answer, so this page may be out of date.", false));
  }
}

showLocalTimes();
if (main.dataset.version) follow();
