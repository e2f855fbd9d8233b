// What the driver has ticked. It is kept by order, not by stop, so that it outlives a revision.

const MINUTE = 60000;
const AT_ONCE = MINUTE;  // Stops that are ticked so soon after each other are ticked in arrears.
const SLACK = 360;  // So many minutes outside the planned hours, the phone's clock tells nothing about a stop.
const UNDATED_LASTS = 20 * 60 * MINUTE;  // After that, a page without a date is another day's.

const orders = day.cards.flatMap((card) => card.orders);
const keyOf = (order) => JSON.stringify([order.id, order.action, order.place]);
const memory = {ticks: {}, seen: null, before: null, saved: 0};
let canRemember = true;

function recall() {
  try {
    const stored = JSON.parse(localStorage.getItem(day.key));
    if (stored && (day.date || Date.now() - stored.saved < UNDATED_LASTS)) Object.assign(memory, stored);
  } catch {
    canRemember = false;
  }
}

function remember() {
  memory.saved = Date.now();
  try {
    localStorage.setItem(day.key, JSON.stringify(memory));
  } catch {
    canRemember = false;
  }
}

// Once the office has a result, its word counts: the dispatcher may have corrected it.
function tickOf(order) {
  const tick = memory.ticks[keyOf(order)];
  return tick && !(order.result && tick.sent && tick.revision < day.revision) ? tick : null;
}

const resultOf = (order) => (tickOf(order) || order).result;

function isNotOnBoard(order) {
  const isItsPickup = (other) => other.action === "pickup" && other.id === order.id;
  return order.action === "delivery" && orders.some((other) => isItsPickup(other) && resultOf(other) === "failed");
}

const dueAt = (card) => card.orders.filter((order) => !isNotOnBoard(order));
const isSettled = (card) => dueAt(card).every(resultOf);

// When a service began that ends now, or null if the phone's clock cannot tell.
function beganAt(order, now, notBefore) {
  if (!day.hours) return null;
  const midnight = day.date ? new Date(`${day.date}T00:00`) : new Date(now).setHours(0, 0, 0, 0);
  const minutes = (now - midnight) / MINUTE;
  if (minutes < Math.max(0, day.hours[0] - SLACK) || minutes > day.hours[1] + SLACK) return null;
  return Math.max(now - order.lead * MINUTE, notBefore, midnight);
}

// `notes` has the reason for each order that has failed. The card's others are done.
function settle(card, notes) {
  const now = Date.now();
  let notBefore = 0;
  for (const tick of Object.values(memory.ticks)) {
    if (now - tick.at >= AT_ONCE) notBefore = Math.max(notBefore, tick.at);
    else if (!tick.isTyped) tick.began = null;
  }
  for (const order of dueAt(card)) {
    const note = notes.get(order) || "";
    const began = beganAt(order, now, notBefore);
    memory.ticks[keyOf(order)] = {result: note ? "failed" : "done", note, began, at: now, revision: day.revision};
  }
}

function unsettle(card) {
  for (const order of card.orders) delete memory.ticks[keyOf(order)];
}

// `text` is a time of day or blank. It is taken for the last such moment before the card was ticked.
function setTime(card, text) {
  const ticked = card.orders.filter(tickOf);
  for (const order of ticked) {
    const tick = tickOf(order);
    const began = new Date(tick.at);
    began.setHours(...text.split(":").map(Number), 0, 0);
    if (began - tick.at > 12 * 60 * MINUTE) began.setDate(began.getDate() - 1);
    const later = (ticked[0].lead - order.lead) * MINUTE;
    Object.assign(tick, {began: text ? Math.min(+began + later, Date.now()) : null, isTyped: true, sent: false});
  }
}

const clockTime = (moment) => (moment ? new Date(moment).toTimeString().slice(0, 5) : "");
const toReport = () => orders.filter((order) => tickOf(order) && !isNotOnBoard(order));

function resultsFile() {
  const rows = [["Request", "Action", "Result", "Time", "Note", "Left"]];
  for (const order of toReport()) {
    const tick = tickOf(order);
    // The office refuses a pickup that is later than its delivery, as one that is ticked in arrears would be.
    const delivery = orders.find((other) => other.id === order.id && other.action === "delivery");
    const delivered = order.action === "pickup" && delivery && tickOf(delivery)?.began;
    const began = delivered && delivered < tick.began ? null : tick.began;
    rows.push([order.id, order.action, tick.result, clockTime(began), tick.note, clockTime(began && !tick.isTyped && tick.at)]);
  }
  // A spreadsheet would run text that begins like a formula.
  const cell = (text) => `"${text.replace(/^(?=\s*[=+\-@])/, "'").replaceAll('"', '""')}"`;
  return new File(["\ufeff", ...rows.map((row) => row.map(cell).join(",") + "\r\n")], day.file, {type: "text/csv"});
}

// Notes what this page tells, for the next revision. Returns whether the phone has last seen another.
function takeInThisRevision() {
  const told = Object.fromEntries(orders.map((order) => [keyOf(order), [order.told, order.start]]));
  const own = {revision: day.revision, told};
  if (memory.seen && memory.seen.revision > day.revision) return false;
  const isOther = Boolean(memory.seen) && JSON.stringify(memory.seen) !== JSON.stringify(own);
  if (isOther) memory.before = memory.seen;
  memory.seen = own;
  return isOther;
}

// Since the revision that this phone saw before, which need not be the last that the office made.
function changeOf(card) {
  if (!memory.before || memory.seen.revision !== day.revision) return "";
  const earlier = card.orders.map((order) => memory.before.told[keyOf(order)]);
  if (!earlier.some(Boolean)) return "New";
  const isAlike = (order, i) => earlier[i] && earlier[i][0] === order.told && Math.abs(earlier[i][1] - order.start) < 5;
  return card.orders.every(isAlike) ? "" : "Changed";
}

// Of those that this phone has shown or ticked. One that is gone altogether is named by its delivery.
function ordersGone() {
  const gone = new Map();
  for (const key of new Set([...Object.keys(memory.before?.told || {}), ...Object.keys(memory.ticks)])) {
    const [id, action, place] = JSON.parse(key);
    if (orders.some((order) => order.id === id && order.action === action)) continue;
    const isTicked = key in memory.ticks || Boolean(gone.get(id)?.isTicked);
    gone.set(id, {id, place: gone.has(id) && action === "pickup" ? gone.get(id).place : place, isTicked});
  }
  return [...gone.values()];
}
