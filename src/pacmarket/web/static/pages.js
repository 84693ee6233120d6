"use strict";
// Every page works without this. It adds the search, a warning of unsaved changes, and live progress.
const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const search = document.getElementById("search");
if (search) {
  const rows = Array.from(document.querySelectorAll(".rating"), (row) => [row, fold(`${row.firstChild.textContent} ${row.dataset.words}`)]);
  search.parentElement.hidden = false;
  const only = document.getElementById("only");
  const isRated = (row) => row.querySelector(":checked").value !== "0";
  search.parentElement.addEventListener("input", () => {
    const words = fold(search.value).split(/\s+/).filter(Boolean);
    for (const [row, text] of rows) row.hidden = !words.every((word) => text.includes(word)) || (only.checked && !isRated(row));
    const shown = rows.filter(([row]) => !row.hidden).length;
    document.getElementById("found").value = words.length || only.checked ? `${shown} of ${rows.length}` : "";
  });
}

const form = document.getElementById("ratings");
const unsaved = document.getElementById("unsaved");
if (form && unsaved) {
  form.addEventListener("change", () => (unsaved.textContent = "Not saved yet"));
  form.addEventListener("submit", () => (unsaved.textContent = ""));
  addEventListener("beforeunload", (event) => unsaved.textContent && event.preventDefault());
}

const bar = document.getElementById("progress");
async function follow() {
  const response = await fetch("progress").catch(() => null);
  if (response?.ok) {
    const stage = await response.json();
    if (!stage) return location.replace("./");
    const label = document.getElementById("stage");
    if (label.textContent !== stage[0]) label.textContent = stage[0];
    if (stage[2]) bar.value = stage[1] / stage[2];
    else bar.removeAttribute("value");
  }
  setTimeout(follow, 700);
}
if (bar) follow();
