"use strict";
// What every page does. `add` and `figure` come from the report's page.js.
const ROOT = document.body.dataset.root;
const POLL_MILLISECONDS = 300;

// What this tab remembers over a reload.
const memory = {
  get: (key) => JSON.parse(sessionStorage.getItem(key)),
  set: (key, value) => sessionStorage.setItem(key, JSON.stringify(value)),
};

function keepWhatIsTyped() {
  const key = `typed ${location.pathname}${location.search}`;
  const typed = memory.get(key) ?? {};
  const fields = [...document.querySelectorAll("form:not(#run) :is(input, select)[name]:not([type=hidden])")];
  for (const field of fields) {
    const name = `${[...document.forms].indexOf(field.form)} ${field.name}`;
    if (name in typed) field.value = typed[name];
    field.addEventListener("input", () => memory.set(key, Object.assign(typed, { [name]: field.value })));
  }
  addEventListener("submit", () => sessionStorage.removeItem(key));
}

async function follow(box) {
  const link = `${ROOT}/jobs/${box.dataset.job}`;
  const [status, stop] = [box.querySelector("[role=status]"), box.querySelector("button")];
  stop.onclick = () => {
    stop.disabled = true;
    fetch(link, { method: "POST" });
  };
  for (let hasWaited = false; ; hasWaited = true) {
    const job = await fetch(link).then((response) => response.json(), () => null);
    if (!job) return (status.textContent = "lotwheel has ended. Start it again with: lotwheel app");
    status.textContent = job.text || status.textContent;
    box.dispatchEvent(new CustomEvent("points", { detail: job.points }));
    if (job.isDone) {
      stop.hidden = box.querySelector("progress").hidden = true;
      if ("reloads" in box.dataset || (hasWaited && !job.points.length)) location.reload();
      return;
    }
    await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
  }
}

async function upload(form, files) {
  const status = form.querySelector("[role=status]");
  const keys = [];
  for (const file of files) {
    if (file.size > form.dataset.mostBytes) {
      const most = form.dataset.mostBytes / 1e6;
      return (status.textContent = `⚠ ${file.name} is larger than ${most} MB, the most that lotwheel reads.`);
    }
    status.textContent = `Reading ${file.name}`;
    const link = `${ROOT}/upload?name=${encodeURIComponent(file.name)}`;
    const response = await fetch(link, { method: "PUT", body: file }).catch(() => null);
    if (!response?.ok) return (status.textContent = `⚠ ${(await response?.text()) ?? "That is no file."}`);
    keys.push(await response.json());
  }
  form.elements.uploads.value = keys.join(" ");
  if (keys.length) form.requestSubmit();
}

function takeDrops(form) {
  form.querySelector("[type=file]").onchange = (event) => upload(form, [...event.target.files]);
  document.ondragover = (event) => (event.preventDefault(), form.classList.add("over"));
  document.ondragleave = () => form.classList.remove("over");
  document.ondrop = (event) => (event.preventDefault(), upload(form, [...event.dataTransfer.files]));
}

// Round numbers between two ends, for an axis.
function ticks(least, most, count) {
  const size = (most - least || 1) / count;
  const step = [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(size))).find((s) => s >= size);
  const first = Math.ceil(least / step);
  return Array.from({ length: Math.floor(most / step) - first + 1 }, (_, at) => (first + at) * step + 0);
}

addEventListener("submit", () => document.body.classList.add("busy"));
addEventListener("pageshow", () => document.body.classList.remove("busy"));
addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("input, select");
  if (event.key === "z" && (event.ctrlKey || event.metaKey) && !isTyping) document.getElementById("undo")?.click();
});
keepWhatIsTyped();
document.querySelectorAll("[data-job]").forEach(follow);
document.querySelectorAll("#drop").forEach(takeDrops);
