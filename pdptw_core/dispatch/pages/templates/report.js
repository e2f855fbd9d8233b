// One selection for the table, the timeline and the map: a vehicle, a stop, and what is searched for.

const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const rows = all("#stops tbody tr");
const vehicleOf = (row) => row.parentElement.dataset.of;
const shownRows = () => rows.filter((row) => !row.hidden);
const map = byId("map") && streetMap(byId("map"), (id) => pickStop(byId(id), true), pickVehicle);
const selection = {vehicle: null, row: null};

function element(tag, ...content) {
  const made = document.createElement(tag);
  made.append(...content);
  return made;
}

const SPELT = {"ß": "ss", "ł": "l", "ø": "o", "đ": "d", ae: "a", oe: "o", ue: "u"};

// Without case, accents and punctuation, and with a space at both ends of each word.
function plain(text) {
  const letters = text.toLowerCase().normalize("NFKD").replace(/\p{M}/gu, "").replace(/[ßłøđ]|ae|oe|ue/g, (own) => SPELT[own]);
  return ` ${letters.replace(/[^\p{L}\p{N}]+/gu, " ").trim()} `;
}

let texts = null;

// The closest kind of match that any row has: whole words, their beginnings, all of them anywhere, or without spaces.
function matches(query) {
  texts ??= rows.map((row) => {
    const raw = [...row.querySelectorAll(".who, .what, .of")].map((cell) => cell.textContent).join(" | ");
    return {row, raw: raw.toLowerCase(), words: plain(raw)};
  });
  const phrase = plain(query), words = phrase.trim().split(" ");
  const tests = !phrase.trim() ? [({raw}) => raw.includes(query.trim().toLowerCase())] : [
    (text) => /\d $/.test(phrase) && text.words.includes(phrase),
    (text) => text.words.includes(phrase.trim()),
    (text) => words.every((word) => text.words.includes(/^\d+$/.test(word) ? ` ${word} ` : word)),
    (text) => text.words.replaceAll(" ", "").includes(words.join("")),
  ];
  const found = tests.map((test) => texts.filter(test)).find((own) => own.length) || [];
  // A phone number is written in many ways, but ends alike in all.
  const ending = /^[\d\s+()./-]+$/.test(query) && words.join("").length >= 7 && words.join("").slice(-7);
  const callers = ending ? texts.filter((text) => text.words.replaceAll(" ", "").includes(ending)) : [];
  const isAnOrder = found.length && !/^\s*[+0(]/.test(query);
  return new Set([...found, ...(isAnOrder ? [] : callers)].map((text) => text.row));
}

// A search looks through all vehicles, whichever is picked.
function filter() {
  const query = byId("search").value;
  const found = query.trim() ? matches(query) : null;
  for (const row of rows) row.hidden = found ? !found.has(row) : ![null, vehicleOf(row)].includes(selection.vehicle);
  const count = shownRows().length;
  byId("found").textContent = count === rows.length ? "" : count ? `${count} of ${rows.length} shown` : "Nothing is found";
  makeReachable();
}

// The table is one stop for the Tab key, and the arrow keys move within it.
function makeReachable() {
  for (const row of all("#stops [tabindex]")) if (row !== document.activeElement) row.removeAttribute("tabindex");
  const row = selection.row && !selection.row.hidden ? selection.row : shownRows()[0];
  if (row) row.tabIndex = 0;
  byId("all").hidden = selection.vehicle === null && !selection.row && !byId("search").value;
}

function showVehicle(vehicle) {
  selection.vehicle = vehicle;
  for (const part of all("svg[data-of], svg [data-of]")) part.classList.toggle("other", ![null, part.dataset.of].includes(vehicle));
  for (const button of all("[data-vehicle]")) button.setAttribute("aria-pressed", button.dataset.vehicle === vehicle);
  map?.showVehicle(vehicle);
  filter();
}

function pickVehicle(vehicle) {
  byId("search").value = "";
  pickStop(null);
  showVehicle(vehicle === selection.vehicle ? null : vehicle);
}

function drawWindows(row) {
  for (const band of all("#timeline .window")) band.remove();
  const line = row && document.querySelector(`#timeline [data-of="${vehicleOf(row)}"]`);
  for (const span of line && row.dataset.windows ? row.dataset.windows.split(" ") : []) {
    const [left, width] = span.split(",");
    const band = document.createElementNS(line.namespaceURI, "rect");
    const attributes = {class: "window", x: `${left}%`, width: `${Math.max(width, 0.2)}%`, y: 1, height: 38};
    for (const [name, value] of Object.entries(attributes)) band.setAttribute(name, value);
    line.insertBefore(band, line.querySelector("g"));
  }
}

function describe(row, near) {
  const panel = byId("picked");
  if (!row) return panel.replaceChildren(element("p", "Pick a stop in the table, on the timeline or on the map to see it here, with its window."));
  const copy = (own, name) => [...(own.querySelector(name)?.cloneNode(true).childNodes || [])];
  const stopOf = (own) => (own.querySelector(".of") ? `${own.cells[0].textContent}, stop ${own.cells[1].textContent}` : `${own.cells[0].textContent}: ${own.querySelector(".id").textContent}`);
  const head = Object.assign(element("div", ...copy(row, ".when"), " ", stopOf(row)), {className: "when"});
  const window = row.querySelector(".window").textContent.trim() ? ["Window: ", ...copy(row, ".window")] : [];
  panel.replaceChildren(head, ...[copy(row, ".who"), window, copy(row, ".what")].map((part) => element("div", ...part)));
  const buttons = near.slice(0, 60).map(byId).map((other) => {
    const button = element("button", `${other.querySelector(".when b")?.textContent || ""} ${stopOf(other)}`);
    button.dataset.stop = other.id;
    return button;
  });
  if (buttons.length) panel.append(element("p", "Also here: ", ...buttons));
  panel.scrollTop = 0;
}

function pickStop(row, scroll = false) {
  if (row?.hidden) byId("search").value = "";
  if (row && ![null, vehicleOf(row)].includes(selection.vehicle)) showVehicle(null);
  if (row?.hidden) filter();
  for (const part of all(".picked")) part.classList.remove("picked");
  selection.row?.removeAttribute("aria-current");
  selection.row = row;
  for (const part of row ? [row, ...all(`svg [data-stop="${row.id}"]`)] : []) part.classList.add("picked");
  row?.setAttribute("aria-current", "true");
  drawWindows(row);
  describe(row, map?.showStop(row?.id) || []);
  makeReachable();
  // Only a table that is in view follows, so that the timeline does not slip away under the pointer.
  if (scroll && row && byId("list").getBoundingClientRect().top < 120) row.scrollIntoView({block: "nearest"});
  else if (scroll) byId("picked").scrollIntoView({block: "nearest"});  // in a narrow window, it is further down
}

function showAll() {
  byId("search").value = "";
  pickStop(null);
  showVehicle(null);
}

function search() {
  filter();
  const found = byId("search").value.trim() ? shownRows() : [];
  const customers = found.filter((row) => !row.classList.contains("loading"));
  pickStop(customers.length === 1 ? customers[0] : found.length === 1 ? found[0] : null);
  if (byId("search").value.trim()) byId("list").scrollIntoView({block: found.length < 6 ? "end" : "start"});
}

// To the next stop or the one before, among `among`.
function step(among, by) {
  const position = among.indexOf(selection.row);
  const row = among[position < 0 ? 0 : position + by];
  if (row) pickStop(row);
  return row;
}

byId("stops").onclick = ({target}) => target.closest("tbody tr") && pickStop(target.closest("tr"));
byId("stops").onkeydown = (event) => {
  const by = {ArrowUp: -1, ArrowDown: 1, Enter: 0, " ": 0}[event.key];
  if (by === undefined) return;
  event.preventDefault();
  if (by === 0 || !selection.row) pickStop(event.target.closest("tr"));
  else step(shownRows(), by)?.focus();
};
byId("timeline")?.addEventListener("keydown", (event) => {
  const along = {ArrowLeft: -1, ArrowRight: 1}[event.key], across = {ArrowUp: -1, ArrowDown: 1}[event.key];
  if (!along && !across) return;
  event.preventDefault();
  const vehicle = (selection.row && Number(vehicleOf(selection.row))) || Number(selection.row ? 0 : selection.vehicle);
  step(rows.filter((row) => vehicleOf(row) === String(vehicle + (selection.row && across ? across : 0))), along || 0);
});
document.addEventListener("click", (event) => {
  const stop = event.target.closest("[data-stop]"), vehicle = event.target.closest("[data-vehicle]");
  if (vehicle) pickVehicle(vehicle.dataset.vehicle);
  if (!stop || stop.closest("#map")) return;
  event.preventDefault();
  const wasInThePanel = stop.closest("#picked");
  pickStop(byId(stop.dataset.stop), true);
  if (wasInThePanel) byId("picked").querySelector("button")?.focus({preventScroll: true});
});
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") showAll();
  if (event.key === "/" && event.target !== byId("search")) {
    event.preventDefault();
    byId("search").focus();
  }
});
byId("finder").onsubmit = (event) => {
  event.preventDefault();
  const customers = shownRows().filter((row) => !row.classList.contains("loading"));
  (selection.row || step(customers.length ? customers : shownRows(), 0))?.focus();
};
byId("search").oninput = search;
byId("all").onclick = showAll;
byId("finder").hidden = byId("picked").hidden = false;
showAll();
