"use strict";
// What every page does. `add` and `figure` come from the report's page.js.
const ROOT = document.body.dataset.root;
const POLL_MILLISECONDS = 300;
const ENDED = "lotwheel has ended. Start it again with: lotwheel app. Your work is saved.";

// What this tab remembers of this page over a reload.
const memory = {
  get: (key) => JSON.parse(sessionStorage.getItem(`${key} ${location.pathname}`)),
  set: (key, value) => sessionStorage.setItem(`${key} ${location.pathname}`, JSON.stringify(value)),
};

function stepSeen() {
  return document.querySelector("#steps [name=step]")?.value ?? "";
}

// What was typed outlives a reload, until the plant takes another step.
function keepWhatIsTyped() {
  const view = `${stepSeen()} ${location.search}`;
  const typed = memory.get("typed")?.view === view ? memory.get("typed").fields : {};
  const nameOf = (field) => `${[...document.forms].indexOf(field.form)} ${field.name}`;
  for (const field of document.querySelectorAll("form:not(#run) :is(input, select)[name]:not([type=hidden])")) {
    if (nameOf(field) in typed) field.value = typed[nameOf(field)];
  }
  addEventListener("input", ({ target }) => {
    // Only one of these can give the last day.
    const other = target.form?.elements[{ weeks: "until", until: "weeks" }[target.name]];
    if (other) other.value = typed[nameOf(other)] = "";
    if (target.form && target.name) typed[nameOf(target)] = target.value;
    memory.set("typed", { view, fields: typed });
  });
}

function isAsItCame(field) {
  if (!field.matches("select")) return field.value === field.defaultValue.replace(/[\r\n]/g, "");
  return field.selectedIndex === Math.max(0, [...field.options].findIndex((each) => each.defaultSelected));
}

// A field that is marked as sparse is sent only if it was changed, so it never undoes another tab's work.
function fieldsOf(form, button) {
  const fields = new URLSearchParams(new FormData(form, button));
  const sparse = [...form.querySelectorAll("[data-sparse]")];
  const isNeeded = (field) => field.value === "running" || !isAsItCame(field);
  const left = new Set(sparse.filter((field) => !isNeeded(field)).map((field) => field.name));
  return new URLSearchParams([...fields].filter(([name]) => !left.has(name)));
}

function refuse(form, texts) {
  const box = add(document.body, "div", { class: "problems refusal", role: "alert" });
  for (const text of texts) add(box, "p", {}, `⚠ ${text}`);
  add(box, "button", { type: "button" }, "Close").onclick = () => box.remove();
  form?.closest("details")?.setAttribute("open", "");
}

// A form is sent by script. So one that is refused stays as it is, and Reload never sends it again.
async function send(action, fields, form) {
  if (document.body.classList.contains("busy")) return null;
  document.querySelectorAll(".refusal").forEach((old) => old.remove());
  document.body.classList.add("busy");
  if (!fields.has("step")) fields.set("step", stepSeen());
  const response = await fetch(action, { method: "POST", body: fields, headers: { "X-Script": "1" } }).catch(() => null);
  const answer = response?.ok ? await response.json() : { refusal: [(await response?.text()) ?? ENDED] };
  if (answer.goTo) {
    memory.set("typed", null);
    memory.set("scroll", { page: scrollY, sheet: document.querySelector(".sheet")?.scrollTop, search: location.search });
    const isHere = new URL(answer.goTo, location).href === location.href;
    return (isHere ? location.reload() : location.assign(answer.goTo), null);
  }
  document.body.classList.remove("busy");
  if (answer.refusal) return (refuse(form, answer.refusal), null);
  dispatchEvent(new CustomEvent("edited", { detail: answer }));
  return answer;
}

async function follow(box) {
  const link = `${ROOT}/jobs/${box.dataset.job}`;
  const [status, stop] = [box.querySelector("[role=status]"), box.querySelector("button")];
  stop.onclick = () => {
    stop.disabled = true;
    fetch(link, { method: "POST" });
  };
  for (;;) {
    const job = await fetch(link).then((response) => response.json(), () => null);
    if (!job) return (status.textContent = ENDED);
    status.textContent = job.text || status.textContent;
    box.dispatchEvent(new CustomEvent("points", { detail: job.points }));
    if (job.isDone) {
      stop.hidden = box.querySelector("progress").hidden = true;
      return ("reloads" in box.dataset || job.hasFailed) && location.reload();
    }
    await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
  }
}

async function upload(form, files) {
  const keys = [];
  const most = document.body.dataset.mostBytes;
  for (const file of files) {
    if (file.size > most) return refuse(form, [`${file.name} is larger than ${most / 1e6} MB, the most that lotwheel reads.`]);
    form.querySelector("[role=status]")?.replaceChildren(`Reading ${file.name}`);
    const link = `${ROOT}/upload?name=${encodeURIComponent(file.name)}`;
    const response = await fetch(link, { method: "PUT", body: file }).catch(() => null);
    if (!response?.ok) return refuse(form, [(await response?.text()) ?? "That is no file."]);
    keys.push(await response.json());
  }
  form.elements.uploads.value = keys.join(" ");
  if (keys.length) await send(form.getAttribute("action"), fieldsOf(form), form);
  form.querySelector("[role=status]")?.replaceChildren();
}

function takeDrops(form) {
  form.querySelector("[type=file]")?.addEventListener("change", ({ target }) => {
    upload(form, [...target.files]);
    target.value = "";
  });
  document.ondragover = (event) => (event.preventDefault(), form.classList.add("over"));
  document.ondragleave = () => form.classList.remove("over");
  document.ondrop = (event) => (event.preventDefault(), upload(form, [...event.dataTransfer.files]));
}

// A menu that chooses which of its form's fields are there.
function showFieldsFor(menu) {
  const show = () => {
    for (const part of menu.form.querySelectorAll("[data-for]")) {
      part.hidden = !part.dataset.for.split(" ").includes(menu.value);
      part.querySelectorAll("input, select").forEach((field) => (field.disabled = part.hidden));
    }
  };
  menu.addEventListener("change", show);
  show();
}

// A sheet opens at its first fault, or else where it was before the last change.
function scrollSheet(sheet) {
  const [fault, before] = [sheet.querySelector("td.faulty, th.faulty"), memory.get("scroll")];
  if (fault) sheet.scrollTo(fault.offsetLeft - sheet.clientWidth / 2, fault.offsetTop - sheet.clientHeight / 2);
  else if (before?.search === location.search) sheet.scrollTop = before.sheet;
}

// Round numbers between two ends, for an axis.
function ticks(least, most, count) {
  const size = (most - least || 1) / count;
  const step = [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(size))).find((s) => s >= size);
  const first = Math.ceil(least / step);
  return Array.from({ length: Math.floor(most / step) - first + 1 }, (_, at) => (first + at) * step + 0);
}

addEventListener("submit", (event) => {
  const [form, button] = [event.target, event.submitter];
  if (form.getAttribute("method") !== "post") return;
  event.preventDefault();
  send(button?.getAttribute("formaction") ?? form.getAttribute("action"), fieldsOf(form, button), form);
});
// A page that the browser brings back from its cache may show a step that is past.
addEventListener("pageshow", (event) => event.persisted && location.reload());
addEventListener("keydown", (event) => {
  // Enter would press the form's first button, which may remove a row.
  const own = event.key === "Enter" && event.target.matches("input") && event.target.closest(".fields")?.querySelector(".for-enter");
  if (own) return (event.preventDefault(), own.click());
  if (!(event.ctrlKey || event.metaKey) || event.target.matches("input")) return;
  const id = { z: event.shiftKey ? "redo" : "undo", y: "redo" }[event.key.toLowerCase()];
  if (id) (event.preventDefault(), document.getElementById(id)?.click());
});
document.querySelectorAll("form").forEach((form) => form.setAttribute("autocomplete", "off"));
keepWhatIsTyped();
document.querySelectorAll("[data-job]").forEach(follow);
document.querySelectorAll("#drop").forEach(takeDrops);
document.querySelectorAll("[data-shows]").forEach(showFieldsFor);
document.querySelectorAll(".sheet").forEach(scrollSheet);
