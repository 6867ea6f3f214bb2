// It keeps a page up to date, saves some typing, and holds the token of a console that has no login.
"use strict";

const EVERY_MS = 750;
const answersAnUpload = location.pathname.startsWith("/new/");
const shown = new Map([...document.querySelectorAll("[data-live]")].map((part) => [part.id, part.innerHTML]));

// A decision that someone has begun keeps the digest of what they saw, so a change is refused.
function isInUse(part) {
  const form = part.querySelector("form");
  return form !== null && Boolean(form.reason.value || form.querySelector(":checked, :focus"));
}

function warnIfOutdated(part, fresh) {
  const digest = (within) => within.querySelector("[name=digest]")?.value;
  part.querySelector(".outdated").hidden = digest(part) === digest(fresh);
}

function replace(part, fresh) {
  const focused = part.contains(document.activeElement) ? document.activeElement : null;
  const scrolled = [...part.querySelectorAll(".wide")].map((table) => [table.id, table.scrollLeft]);
  const ticked = new Set([...part.querySelectorAll(":checked")].map((box) => box.value));
  shown.set(part.id, fresh.innerHTML);
  part.className = fresh.className;
  part.replaceChildren(...fresh.childNodes);
  for (const [id, left] of scrolled) document.getElementById(id)?.scrollTo(left, 0);
  for (const box of part.querySelectorAll("[type=checkbox]")) box.checked = ticked.has(box.value);
  const same = (each) => (focused.id ? each.id === focused.id : each.href === focused.href);
  if (focused) [...part.querySelectorAll(focused.tagName)].find(same)?.focus({ preventScroll: true });
  fillInName(part);
}

function sayUnreachable() {
  const note = document.createElement("p");
  note.className = "away";
  note.textContent = "The console does not answer, so this page may be out of date.";
  if (shown.get("health")) document.getElementById("health").replaceChildren(note);
  shown.set("health", "");
}

async function refresh() {
  const answer = await fetch(document.body.dataset.follow, { signal: AbortSignal.timeout(4000) });
  const page = new DOMParser().parseFromString(await answer.text(), "text/html");
  if (!page.getElementById("health")) throw new Error("not one of the console's pages");
  const wasLost = document.getElementById("error") && !answersAnUpload;
  if (answer.ok && wasLost) location.assign(document.body.dataset.follow);
  for (const fresh of page.querySelectorAll("[data-live]")) {
    const part = document.getElementById(fresh.id);
    if (!part) continue;
    if (isInUse(part)) warnIfOutdated(part, fresh);
    else if (shown.get(part.id) !== fresh.innerHTML) replace(part, fresh);
  }
}

async function follow() {
  if (!document.hidden) await refresh().catch(sayUnreachable);
  setTimeout(follow, EVERY_MS);
}

function fillInName(within) {
  for (const field of within.querySelectorAll("input[name=by]")) field.value ||= localStorage.name ?? "";
}

function showFieldsOfKind() {
  const kind = document.getElementById("kind")?.value;
  for (const fields of document.querySelectorAll("[data-kind]")) fields.hidden = fields.dataset.kind !== kind;
}

document.addEventListener("input", ({ target }) => {
  if (target.name === "by") localStorage.name = target.value;
  if (target.id === "kind") showFieldsOfKind();
});

document.addEventListener("keydown", (event) => {
  if (event.key === "/" && !event.target.form) {
    event.preventDefault();
    document.getElementById("search").focus();
  }
});

// The console shows no page for a wrong token, so this one is right. `Token` in access.py has the design.
const { tokenId, follow: plainAddress } = document.body.dataset;
const token = new URLSearchParams(location.search).get("token");
if (tokenId && token) {
  history.replaceState(null, "", plainAddress + location.hash);
  localStorage.token = token;
  document.cookie = `restrike-${location.port}=${tokenId}; path=/; samesite=lax; max-age=31536000`;
}

document.addEventListener("submit", ({ target: form }) => {
  if (!tokenId || form.method !== "post" || !localStorage.token) return;
  const address = new URL(form.action);
  address.searchParams.set("token", localStorage.token);
  form.action = address;
});

// Files may be dropped anywhere on the page that takes them.
const files = document.querySelector("input[name=files]");
if (files) {
  document.addEventListener("dragover", (event) => event.preventDefault());
  document.addEventListener("drop", (event) => {
    if (event.dataTransfer.files.length && event.target.type !== "file") {
      event.preventDefault();
      files.files = event.dataTransfer.files;
    }
  });
}

fillInName(document);
showFieldsOfKind();
setTimeout(follow, EVERY_MS);
