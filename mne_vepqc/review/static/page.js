// What is selected, what the keys do, and the requests to the server.

import { COLORS, button, byId, clamp, classes } from "./elements.js";
import { Trials, Waveform } from "./plots.js";
import * as text from "./text.js";

// Shift and an arrow move a peak by so many ms. Steps within the pause are one decision.
const STEP = 0.5;
const PAUSE_MS = 400;
const POLL_MS = 1000;

const waveforms = [];
const images = [];
// From the server: the queue, and the open result.
let state, view;
let reader = "";
let reachable = true;
// The selection. `rows` holds the two ends of a range of trials, or null.
const at = { index: 0, block: 0, side: 0, peak: "", rows: null, zoom: 0, seen: new Set() };

const block = () => view?.blocks[at.block];
const panel = () => view?.panels[block()?.panels[at.side]];
const cursor = () => panel()?.cursors.find((one) => one.name === at.peak);
const eye = () => panel()?.eye ?? Object.keys(view.channels)[0];
const unseen = () => view.blocks.findIndex((_, place) => !at.seen.has(place));

// Commands run one after another, so that fast typing acts on what the last one left.
let last = Promise.resolve();
let running = 0;

function run(command) {
  finishSteps();
  running += 1;
  document.body.ariaBusy = "true";
  last = last
    .then(command)
    .catch((error) => text.say(`The page failed: ${error.message}. Reload it.`, true))
    .then(() => (document.body.ariaBusy = String(--running > 0 || steps !== null)));
}

async function request(path, body) {
  try {
    const response = await fetch(path, body && { method: "POST", body: JSON.stringify(body) });
    const answer = await response.json();
    reachable = true;
    return { ...answer, outdated: response.status === 409 };
  } catch {
    reachable = false;
    return { error: "The server does not answer." };
  }
}

function showState(latest = state) {
  state = latest;
  text.showQueue(state.queue, at.index, (index) => run(() => open(index)));
  text.showSaving(state, reachable);
}

async function open(index) {
  const same = index === at.index && view;
  if (!same) text.say("");
  at.index = index;
  history.replaceState(null, "", `#${index + 1}`);
  showState();
  byId("queue").children[index].scrollIntoView({ block: "nearest" });
  document.body.classList.add("loading");
  const answer = await request(`result/${index}`);
  document.body.classList.remove("loading");
  view = answer.view;
  showState(answer.state);
  if (!same) {
    Object.assign(at, { block: 0, side: doubtfulSide(), peak: "", rows: null, seen: new Set() });
    document.querySelector("aside").scrollTop = 0;
  }
  if (view) return draw();
  document.body.classList.add("empty");
  byId("accept").hidden = byId("document").hidden = true;
  text.showHeading(state.queue[index].name, "", [{ text: answer.error, outside: true }]);
}

// The side that most likely needs a decision is selected first.
function doubtfulSide() {
  const doubtful = (one) =>
    one?.candidates.some((wave) => wave.rival) || one?.cursors.some((c) => c.main && c.time === null);
  return Math.max(view?.blocks[0]?.panels.findIndex((place) => doubtful(view.panels[place])) ?? 0, 0);
}

// Store a decision, and tell whether that was done.
async function decide(decision) {
  if (!view || !(reader || (await askReader()))) {
    if (view) draw();
    return false;
  }
  const answer = await request(`result/${at.index}`, { ...decision, reader, revision: view.revision });
  showState(answer.state);
  view = answer.view ?? view;
  if (answer.outdated) await open(at.index);
  else draw();
  text.say(answer.error ? `Not saved. ${answer.error}` : "", true);
  return !answer.error;
}

function askReader() {
  const dialog = byId("who");
  byId("who-name").value = reader;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    const closed = () => {
      if (dialog.returnValue) setReader(byId("who-name").value.trim());
      document.activeElement.blur();
      resolve(Boolean(dialog.returnValue));
    };
    dialog.addEventListener("close", closed, { once: true });
  });
}

function setReader(name) {
  reader = name;
  sessionStorage.setItem("reader", name);
  byId("reader").textContent = name ? `Reader: ${name}` : "Reader";
}

function draw() {
  document.body.classList.remove("empty");
  at.block = clamp(at.block, 0, Math.max(view.blocks.length - 1, 0));
  at.seen.add(at.block);
  const panels = block()?.panels.map((place) => view.panels[place]) ?? [];
  if (!panel()) at.side = Math.max(panels.findIndex(Boolean), 0);
  byId("trials").hidden = !panels.some((one) => one?.trials);
  for (const side of [0, 1]) {
    waveforms[side].root.hidden = images[side].root.hidden = side >= panels.length;
    if (side >= panels.length) continue;
    waveforms[side].draw(panels[side], block().columns[side], view.scales[at.zoom]);
    images[side].draw(panels[side], view.scales[at.zoom]);
  }
  text.showHeading(view.name, view.subject, view.summary);
  text.showTables(block());
  text.showRemarks(view);
  drawButtons();
  drawSelection();
}

function pressed(element, isPressed) {
  element.ariaPressed = String(isPressed);
  return element;
}

function drawButtons() {
  const tabs = view.blocks.map(({ title }, place) => {
    const tab = button(classes({ unseen: !at.seen.has(place) }), () => run(() => showBlock(place)), title);
    return pressed(tab, place === at.block);
  });
  byId("tabs").replaceChildren(...tabs);
  byId("tabs").hidden = tabs.length < 2;
  tabs[at.block]?.scrollIntoView({ block: "nearest", inline: "nearest" });
  const accept = byId("accept");
  const label = unseen() < 0 ? "Accept" : "Next waveforms";
  accept.firstChild.textContent = view.accepted_by ? "✓ Accepted. Go on" : label;
  accept.className = classes({ accepted: view.accepted_by });
  accept.hidden = false;
  byId("undo").disabled = !view.can_undo;
  Object.assign(byId("document"), {
    hidden: !view.document, textContent: view.document, href: `document/${at.index}`,
  });
}

function drawSelection() {
  const cursors = panel()?.cursors ?? [];
  if (!cursor()) at.peak = cursors.find((one) => one.main)?.name;
  if (at.rows && !(Math.max(...at.rows) < panel()?.trials?.rows.length)) at.rows = null;
  for (const side of [0, 1]) {
    waveforms[side].select(side === at.side && !at.rows, at.peak);
    images[side].select(side === at.side ? at.rows : null);
  }
  const peaks = cursors.map(({ name }) =>
    pressed(button("", () => run(() => select({ peak: name, rows: null })), name), name === at.peak));
  byId("peaks").replaceChildren(...peaks);
  text.showLegend(block()?.panels.map((place) => view.panels[place]) ?? [], COLORS[at.side]);
  text.showAssumed(panel());
  text.showChannels(view.channels[eye()], eye(), (...given) => run(() => toggleChannel(...given)));
}

function select(change) {
  Object.assign(at, change);
  drawSelection();
}

function showBlock(place) {
  Object.assign(at, { block: (place + view.blocks.length) % view.blocks.length || 0, rows: null });
  draw();
}

// The decisions

function place(time, exact = false) {
  return cursor() && decide({ action: "peak", panel: panel().id, peak: at.peak, time, exact });
}

function toWave(direction) {
  if (!cursor()) return;
  const { stops, time, start } = cursor();
  const ahead = stops.filter((stop) => direction * (stop - (time ?? start)) > 0);
  if (!ahead.length) return text.say(`There is no ${direction > 0 ? "later" : "earlier"} wave.`);
  return place(ahead.at(direction > 0 ? 0 : -1));
}

// The steps that are not yet a decision.
let steps = null;

function timeAfter(count) {
  const [{ time, start }, { times }] = [cursor(), panel()];
  return clamp(STEP * (Math.round((time ?? start) / STEP) + count), times[0], times.at(-1));
}

function step(direction) {
  clearTimeout(steps?.timer);
  steps = { count: (steps?.count ?? 0) + direction, timer: setTimeout(finishSteps, PAUSE_MS) };
  document.body.ariaBusy = "true";
  if (cursor() && !running) waveforms[at.side].showGuide(timeAfter(steps.count), "exactly");
}

function finishSteps() {
  if (!steps) return;
  const { count, timer } = steps;
  clearTimeout(timer);
  steps = null;
  run(async () => {
    if (cursor()) await place(timeAfter(count), true);
    waveforms[at.side].showGuide(null);
  });
}

function toggleTrials() {
  if (!at.rows) return;
  const [low, high] = [Math.min(...at.rows), Math.max(...at.rows)];
  const rows = Array.from({ length: high + 1 - low }, (_, offset) => low + offset);
  const keep = rows.every((row) => panel().trials.rows[row].color);
  return decide({ action: "trials", panel: panel().id, rows, keep });
}

function moveRows(direction, extend) {
  const row = clamp(at.rows[1] + direction, 0, panel().trials.rows.length - 1);
  select({ rows: [extend ? at.rows[0] : row, row] });
}

function toLeftOut(direction) {
  const ahead = panel().trials.rows.flatMap((row, place) =>
    (row.color || row.by_reader) && direction * (place - at.rows[1]) > 0 ? [place] : []);
  const row = ahead.at(direction > 0 ? 0 : -1) ?? at.rows[1];
  select({ rows: [row, row] });
}

function toggleChannel(channel, bothEyes) {
  const keep = view.channels[eye()][channel].faulty;
  return decide({ action: "channel", channel, keep, eye: bothEyes ? "" : eye() });
}

async function accept() {
  if (view && !view.accepted_by && !(await decide({ action: "accept" }))) return;
  const count = state.queue.length;
  for (let ahead = 1; ahead < count; ahead += 1) {
    const index = (at.index + ahead) % count;
    if (!(state.queue[index].accepted_by || state.queue[index].problem)) return open(index);
  }
  if (view) text.say("Every recording is accepted.");
}

function cyclePeak(direction) {
  const names = panel()?.cursors.map((one) => one.name) ?? [];
  select({ peak: names.at((names.indexOf(at.peak) + direction) % names.length) });
}

// These need no open result.
const ANYWHERE = {
  next: () => (view && !view.accepted_by && unseen() >= 0 ? showBlock(unseen()) : accept()),
  accept,
  forward: () => open(Math.min(at.index + 1, state.queue.length - 1)),
  back: () => open(Math.max(at.index - 1, 0)),
  reader: askReader,
  help: () => byId("help").showModal(),
};
const ON_RESULT = {
  block: (shift) => showBlock(at.block + (shift ? -1 : 1)),
  side: () => block()?.panels[1 - at.side] != null && select({ side: 1 - at.side }),
  up: (shift) => (at.rows ? moveRows(1, shift) : cyclePeak(-1)),
  down: (shift) => (at.rows ? moveRows(-1, shift) : cyclePeak(1)),
  left: () => (at.rows ? toLeftOut(-1) : toWave(-1)),
  right: () => (at.rows ? toLeftOut(1) : toWave(1)),
  earlier: () => toWave(-1),
  later: () => toWave(1),
  confirm: () => cursor()?.time != null && place(cursor().time),
  absent: () => place(null),
  flip: (everywhere) => {
    const polarity = panel()?.polarity === "positive" ? "negative" : "positive";
    return panel() && decide({ action: "polarity", panel: panel().id, polarity, everywhere });
  },
  trials: () => panel()?.trials && select({ rows: at.rows ? null : [0, 0] }),
  toggle: toggleTrials,
  leave: () => (text.say(""), select({ rows: null })),
  undo: () => view.can_undo && decide({ action: "undo" }),
  zoom: () => ((at.zoom = 1 - at.zoom), draw()),
};
const KEYS = {
  enter: "next", a: "accept", j: "forward", k: "back", pagedown: "forward", pageup: "back",
  r: "reader", "?": "help", s: "block", e: "side", y: "confirm", x: "absent", delete: "absent",
  arrowup: "up", arrowdown: "down", arrowleft: "left", arrowright: "right",
  f: "flip", t: "trials", " ": "toggle", escape: "leave", u: "undo", z: "zoom",
};
// These take the focus at once, so that no letter that follows is taken for a command.
const FIELDS = {
  c: () => byId("comment"),
  m: () => byId("exact"),
  h: () => byId("channels").querySelector(".measured") ?? byId("channels").firstChild,
};
// Only these go on while their key is held down.
const REPEATING = ["up", "down", "forward", "back"];

function command(name, shift) {
  const [index, loading] = [at.index, document.body.matches(".loading")];
  run(() => {
    // Only a recording that was on the screen when the key was pressed can be accepted.
    if (["next", "accept"].includes(name) && (loading || index !== at.index)) return;
    return (ANYWHERE[name] ?? (view && ON_RESULT[name]))?.(shift);
  });
}

function submit(field) {
  const { value } = field;
  field.value = "";
  field.blur();
  if (!value.trim()) return;
  run(async () => {
    if (field.id === "exact") await place(Number(value), true);
    else if (!(await decide({ action: "comment", text: value }))) field.value ||= value;
  });
}

// Tell whether a key belongs to the field or button that has the focus.
function takenByFocus(event, key) {
  const { target } = event;
  if (key === "escape" && target.matches("input")) target.value = "";
  if (key === "escape") target.blur();
  if (target.matches("input")) {
    if (key === "enter" && !event.isComposing) submit(target);
    return true;
  }
  if (target.parentElement === byId("channels") && key.startsWith("arrow")) {
    event.preventDefault();
    (["arrowleft", "arrowup"].includes(key) ? target.previousSibling : target.nextSibling)?.focus();
    return true;
  }
  return target.matches("button, a") && ["enter", " "].includes(key);
}

function onKey(event) {
  const key = event.key.toLowerCase();
  if (document.querySelector("dialog[open]") || takenByFocus(event, key)) return;
  const modified = event.ctrlKey || event.metaKey;
  const name = modified ? key === "z" && !event.shiftKey && "undo" : KEYS[key];
  if (event.altKey || !(name || (FIELDS[key] && !modified))) return;
  event.preventDefault();
  if (!name) return FIELDS[key]()?.focus();
  const sideways = { left: -1, right: 1 }[name];
  if (sideways && event.shiftKey && !at.rows) return step(sideways);
  if (event.repeat && (running || !REPEATING.includes(name))) return;
  command(name, event.shiftKey);
}

// Follow what other tabs decide, and how far the files are written.
async function poll() {
  const [index, before] = [at.index, last];
  const answer = await request(`state/${index}`);
  const holding = steps || waveforms.some((one) => one.held);
  if (!running && !holding && before === last) {
    showState(answer.queue && answer);
    if (view && answer.revision && answer.revision !== view.revision) run(() => open(index));
  }
  setTimeout(poll, POLL_MS);
}

async function start() {
  const given = await request("start");
  if (given.error) return text.say(given.error, true);
  const { margins, sides } = given.figures;
  for (const [side, items] of sides.entries()) {
    waveforms[side] = new Waveform(side, margins, {
      select: (peak) => run(() => select({ side, peak: peak ?? at.peak, rows: null })),
      place: (time, exact) => run(() => place(time, exact)),
    });
    images[side] = new Trials(side, margins, {
      select: (...rows) => run(() => select({ side, rows })),
      toggle: () => command("toggle"),
    });
    await waveforms[side].embed(items.waveform);
    await images[side].embed(items.trials);
  }
  state = given.state;
  byId("masked").hidden = !given.blind;
  setReader(sessionStorage.getItem("reader") || given.reader);
  document.addEventListener("keydown", onKey);
  document.addEventListener("click", (event) => {
    const target = event.target.closest("button, a");
    if (target?.dataset.do) command(target.dataset.do, event.shiftKey);
    if (event.detail) target?.blur(); // or Enter would press it again
  });
  // A comment that is left standing would pass to the next recording.
  byId("comment").addEventListener("blur", ({ target }) => document.hasFocus() && submit(target));
  addEventListener("beforeunload", (event) => {
    if (steps || byId("comment").value.trim()) event.preventDefault();
  });
  const asked = Number(location.hash.slice(1)) - 1;
  const first = state.queue.findIndex((row) => !row.accepted_by && !row.problem);
  await open(state.queue[asked] ? asked : Math.max(first, 0));
  setTimeout(poll, POLL_MS);
}

document.body.classList.add("empty");
run(start);
