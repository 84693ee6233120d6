"use strict";
const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const search = document.getElementById("search");
const players = Array.from(document.querySelectorAll("tr.player"), (row, at) => ({
  row,
  explanation: document.getElementById(`player-${at + 1}`),
  names: Array.from(row.querySelectorAll("th, .good"), (cell) => fold(cell.textContent)),
}));

function filter() {
  const wanted = fold(search.value.trim());
  const found = new Set(players.filter((player) => player.names.some((name) => name.includes(wanted))));
  for (const player of players) {
    player.row.hidden = !found.has(player);
    if (player.explanation) {
      player.explanation.hidden = player.row.hidden;
      player.explanation.open = wanted !== "" && found.size <= 3;
    }
  }
  // While searching, only the matches stay, so that a player's explanation is right below their row.
  for (const section of document.querySelectorAll("#allocation ~ :is(#prices, #budgets, #unsold, #answers)")) section.hidden = wanted !== "";
  document.getElementById("found").value = wanted ? `${found.size} of ${players.length}` : "";
}

function reveal(hash) {
  const target = document.getElementById(hash.slice(1));
  if (target?.hidden) {
    search.value = "";
    filter();
  }
  if (target instanceof HTMLDetailsElement) target.open = true;
}

let closed = [];
addEventListener("beforeprint", () => {
  closed = Array.from(document.querySelectorAll("details:not([open])"));
  for (const details of closed) details.open = true;
});
addEventListener("afterprint", () => closed.forEach((details) => (details.open = false)));
addEventListener("click", (event) => reveal(event.target.closest("a")?.hash ?? ""));
if (search) {
  search.addEventListener("input", filter);
  search.parentElement.hidden = false;
}
reveal(location.hash);
