// The buttons of the phone page. Without this script the page is a plain list.

const sections = [...document.querySelectorAll(".card")];
const byId = (id) => document.getElementById(id);
const shown = new Set();  // the settled cards that are unfolded

function nextPosition() {
  const lastTicked = day.cards.map((card) => card.orders.some(resultOf)).lastIndexOf(true);
  const hasTicks = orders.some((order) => keyOf(order) in memory.ticks);
  return day.cards.findIndex((card, i) => i > lastTicked && !isSettled(card) && (hasTicks || card.state !== "past"));
}

function outcomeOf(card) {
  const lacking = card.orders.filter(isNotOnBoard).map((order) => order.id);
  const notOnBoard = lacking.length ? `Not picked up, so not to be delivered: ${lacking.join(", ")}.` : "";
  const failed = dueAt(card).filter((order) => resultOf(order) === "failed");
  if (failed.length) {
    const which = failed.length < card.orders.length ? ` (${failed.map((order) => order.id).join(", ")})` : "";
    const why = (tickOf(failed[0]) || failed[0]).note;
    return ["failed", `✕ Failed${which}${why ? `: ${why}` : ""}`];
  }
  if (isSettled(card)) return ["done", dueAt(card).length ? `✓ Done. ${notOnBoard}` : notOnBoard];
  return card.state === "past" ? ["past", `Its time has passed. ${notOnBoard}`] : ["", notOnBoard];
}

function drawCard(card, section, isNext) {
  const [state, words] = outcomeOf(card);
  const isAsking = !section.querySelector("form").hidden;
  const settled = isSettled(card);
  const tick = card.orders.map(tickOf).find(Boolean);
  section.className = ["card", state, isNext ? "next" : "", settled && !shown.has(card) ? "folded" : ""].join(" ");
  section.querySelector(".outcome").textContent = words.trim();
  section.querySelector(".open").hidden = isAsking || (settled && (Boolean(tick) || !shown.has(card) || !dueAt(card).length));
  section.querySelector(".settled").hidden = isAsking || !settled;
  section.querySelector(".settled label").hidden = !tick || !day.hours;
  section.querySelector("[data-do=undo]").hidden = !tick;
  section.querySelector("[data-do=show]").textContent = shown.has(card) ? "Hide" : "Show";
  section.querySelector("[data-do=show]").setAttribute("aria-expanded", shown.has(card));
  const time = section.querySelector("[type=time]");
  if (time !== document.activeElement) time.value = clockTime(tick?.began);
  const tag = section.querySelector(".change");
  tag.textContent = settled ? "" : changeOf(card) || tag.dataset.own;
}

function skippedStops() {
  const hasResult = day.cards.map((card) => card.orders.some(resultOf));
  const [first, last] = [hasResult.indexOf(true), hasResult.lastIndexOf(true)];
  const isSkipped = (card, i) => i < last && (i > first || card.state !== "past") && !isSettled(card);
  const delivers = (card) => dueAt(card).some((order) => order.action === "delivery");
  return day.cards.flatMap((card, i) => (isSkipped(card, i) && delivers(card) ? [i + 1] : []));
}

function notice() {
  const skipped = skippedStops();
  if (memory.seen.revision > day.revision) return `This page is old. You have had revision ${memory.seen.revision}.`;
  if (skipped.length) {
    const stops = skipped.length > 1 ? `stops ${skipped.join(", ")}` : `stop ${skipped[0]}`;
    return `No result for ${stops}. The office takes all before your last result as done.`;
  }
  return canRemember ? "" : "This viewer forgets your ticks when it is closed. Send the results before that.";
}

function draw(message = "") {
  const next = nextPosition();
  day.cards.forEach((card, i) => drawCard(card, sections[i], i === next));
  const states = day.cards.filter((card) => dueAt(card).length).map((card) => outcomeOf(card)[0]);
  const [done, failed] = ["done", "failed"].map((state) => states.filter((own) => own === state).length);
  const toGo = day.cards.filter((card, i) => !isSettled(card) && (card.state !== "past" || (next >= 0 && i >= next)));
  const unsent = day.cards.filter((card) => dueAt(card).some((order) => tickOf(order) && !tickOf(order).sent)).length;
  const counts = `${done} done, ${failed} failed, ${toGo.length} to go.${unsent ? ` ${unsent} not sent.` : ""}`;
  byId("progress").textContent = `${counts} ${message}`.trim();
  byId("notice").textContent = notice();
  byId("notice").hidden = !notice();
  byId("send").disabled = !toReport().length;
}

// Another tab may have ticked meanwhile.
function change(work, message) {
  recall();
  work();
  remember();
  draw(message);
}

function goToTheNext() {
  const section = sections[nextPosition()] || byId("finish") || sections.at(-1);
  section.focus({preventScroll: true});
  if (section !== sections[0]) section.scrollIntoView();
  return section;
}

function addControls(card, section) {
  section.append(byId("controls").content.cloneNode(true));
  const form = section.querySelector("form");
  const which = form.querySelector(".which");
  const boxes = new Map();
  section.querySelector(".change").dataset.own = section.querySelector(".change").textContent;

  function ask() {
    boxes.clear();
    which.replaceChildren(which.firstElementChild);
    for (const order of dueAt(card)) {
      const box = Object.assign(document.createElement("input"), {type: "checkbox", checked: dueAt(card).length === 1});
      which.appendChild(document.createElement("label")).append(box, `${order.id} (${order.action})`);
      boxes.set(order, box);
    }
    which.hidden = boxes.size === 1;
    which.onchange = () => which.querySelector("input").setCustomValidity("");
    form.hidden = false;
    draw();
    form.querySelector("fieldset:not([hidden]) input").focus();
    form.scrollIntoView({block: "nearest"});
  }

  function finish(notes) {
    form.hidden = true;
    form.reset();
    shown.delete(card);
    change(() => settle(card, notes));
    goToTheNext();
  }

  const actions = {
    ask,
    done: () => finish(new Map()),
    show() {
      if (!shown.delete(card)) shown.add(card);
      draw();
    },
    undo() {
      const wasSent = card.orders.some((order) => tickOf(order)?.sent);
      change(() => unsettle(card), wasSent ? "The office has had that result. Tick the right one and send again, or call." : "");
      section.focus();
    },
    cancel() {
      form.hidden = true;
      draw();
      section.querySelector("[data-do=ask]").focus();
    },
  };
  // The second tap of a double one would land on the next card, which has moved up meanwhile.
  section.addEventListener("click", (event) => event.detail < 2 && actions[event.target.dataset.do]?.());
  section.querySelector("[type=time]").onchange = (event) => change(() => setTime(card, event.target.value));
  form.onsubmit = (event) => {
    event.preventDefault();
    const note = [form.elements.reason.value, form.elements.note.value.trim()].filter(Boolean).join(": ");
    const failed = [...boxes.keys()].filter((order) => boxes.get(order).checked);
    if (failed.length) return finish(new Map(failed.map((order) => [order, note])));
    which.querySelector("input").setCustomValidity("Tick those that have failed.");
    form.reportValidity();
  };
}

// Returns what has become of the file, or nothing if the driver has thought better of it.
async function handOver(file) {
  if (navigator.canShare?.({files: [file]})) {
    try {
      await navigator.share({files: [file], title: file.name});
      return "Shared.";
    } catch (error) {
      if (error.name === "AbortError") return "";
    }
  }
  Object.assign(document.createElement("a"), {href: URL.createObjectURL(file), download: file.name}).click();
  return `Saved as ${file.name}. Send that file to the office.`;
}

async function send() {
  const reported = toReport();
  const outcome = await handOver(resultsFile());
  const markAsSent = (order) => Object.assign(tickOf(order) || {}, {sent: true, revision: day.revision});
  if (outcome) change(() => reported.forEach(markAsSent), outcome);
}

function tellOfOrdersGone() {
  const told = [...byId("news").querySelectorAll("b")].map((name) => name.textContent);
  for (const {id, place, isTicked} of memory.seen.revision > day.revision ? [] : ordersGone()) {
    if (!isTicked && told.includes(`${id}:`)) continue;
    const more = isTicked ? " You have ticked it, so call the dispatcher." : "";
    const line = byId("news").querySelector("ul").appendChild(document.createElement("li"));
    line.textContent = `${id} (${place}) is no longer on your list.${more}`;
    byId("news").hidden = false;
  }
}

recall();
const isNewToThisPhone = takeInThisRevision();
remember();
day.cards.forEach((card, i) => addControls(card, sections[i]));
tellOfOrdersGone();
document.querySelector("footer").hidden = false;
byId("next").onclick = goToTheNext;
byId("send").onclick = send;
addEventListener("storage", () => {
  recall();
  draw();
});
history.scrollRestoration = "manual";
draw();
const nextSection = goToTheNext();
if (!byId("news").hidden && (isNewToThisPhone || !memory.before) && nextSection !== sections[0]) {
  nextSection.before(byId("news"));
  byId("news").scrollIntoView();
}
