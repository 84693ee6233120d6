"use strict";
// Every page works without this script. It adds the search, a warning of unsaved changes, and live progress.

// Often enough for the bar to look alive, and well within the server's limit on requests.
const POLL_MILLISECONDS = 700;

// Return the text in lower case and without accents, so that "zoe" finds "Zoë".
function fold(text) {
  return text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
}

// On a player's form, show only the rows that have every typed word and, if "Only mine" is ticked, an answer.
function enableSearch() {
  const search = document.getElementById("search");
  if (!search) return;
  const onlyRated = document.getElementById("only");
  const rows = Array.from(document.querySelectorAll(".rating"), (element) => ({
    element,
    text: fold(`${element.firstChild.textContent} ${element.dataset.words}`),
  }));
  const isRated = (element) => element.querySelector(":checked").value !== "0";

  search.parentElement.hidden = false;
  search.parentElement.addEventListener("input", () => {
    const words = fold(search.value).split(/\s+/).filter(Boolean);
    for (const { element, text } of rows) {
      const matches = words.every((word) => text.includes(word));
      element.hidden = !matches || (onlyRated.checked && !isRated(element));
    }
    const numShown = rows.filter(({ element }) => !element.hidden).length;
    const isFiltered = words.length > 0 || onlyRated.checked;
    document.getElementById("found").value = isFiltered ? `${numShown} of ${rows.length}` : "";
  });
}

// On a player's form, say when there are unsaved changes, and ask before the page is left with some.
function warnOfUnsavedChanges() {
  const form = document.getElementById("ratings");
  const notice = document.getElementById("unsaved");
  if (!form || !notice) return;
  form.addEventListener("change", () => (notice.textContent = "Not saved yet"));
  form.addEventListener("submit", () => (notice.textContent = ""));
  addEventListener("beforeunload", (event) => {
    if (notice.textContent) event.preventDefault();
  });
}

// On the organiser's overview, follow a running allocation, and load the page again when it has ended.
async function followProgress() {
  const bar = document.getElementById("progress");
  if (!bar) return;
  const response = await fetch("progress").catch(() => null);
  if (response?.ok) {
    const progress = await response.json();
    if (!progress) return location.replace("./");
    const [stage, done, total] = progress;
    const label = document.getElementById("stage");
    // A screen reader announces every write to the label, even of the same text.
    if (label.textContent !== stage) label.textContent = stage;
    // Without a value, the bar shows only that something is happening.
    if (total) bar.value = done / total;
    else bar.removeAttribute("value");
  }
  setTimeout(followProgress, POLL_MILLISECONDS);
}

enableSearch();
warnOfUnsavedChanges();
followProgress();
