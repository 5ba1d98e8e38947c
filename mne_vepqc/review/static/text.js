// The written parts of the page: the queue, the table and the remarks.

import { COLORS, button, byId, cellParts, classes, colored, make } from "./elements.js";

let shownQueue = "";

export function showQueue(queue, current, open) {
  const content = JSON.stringify([queue, current]);
  if (content === shownQueue) return;
  shownQueue = content;
  const rows = queue.map(({ name, gravity, doubt, accepted_by, problem }, index) => {
    const kind = problem ? "problem" : accepted_by ? "accepted" : `gravity${gravity}`;
    const detail = problem || (accepted_by ? `accepted by ${accepted_by}` : doubt);
    const row = button(kind, () => open(index), make("span", "", name), make("small", "", detail));
    row.title = `${name}\n${detail}`.trim();
    row.tabIndex = -1;
    row.setAttribute("aria-current", index === current);
    return make("li", "", row);
  });
  byId("queue").replaceChildren(...rows);
  const total = queue.filter((row) => !row.problem).length;
  const done = queue.filter((row) => row.accepted_by).length;
  byId("done").textContent = `${done} of ${total} done`;
  Object.assign(byId("progress"), { max: total || 1, value: done });
}

export function showSaving({ writing, failed }, reachable) {
  let text = writing ? "Saved; writing tables…" : "All saved and written.";
  if (failed.length) text = `The decisions are saved, but not the tables. ${failed.join(" ")}`;
  if (!reachable) text = "The server has stopped. What was shown is saved; run mne-vepqc review again.";
  if (byId("saving").textContent !== text) byId("saving").textContent = text;
  byId("saving").className = classes({ flag: failed.length || !reachable });
}

export function showHeading(name, subject, summary) {
  byId("name").textContent = name;
  byId("subject").textContent = subject;
  const sentences = summary.map(({ text, outside }) => make("span", outside && "flag", `${text} `));
  byId("summary").replaceChildren(...sentences);
}

// The main values come first, and the others after the remarks.
export function showTables(block) {
  byId("qualifications").textContent = block?.remarks ?? "";
  for (const [id, main] of [["table", true], ["further", false]]) {
    const lines = block?.lines.filter((line) => line.main === main) ?? [];
    byId(id).replaceChildren(...(lines.length ? tableRows(block.columns, lines) : []));
  }
}

function tableRows(columns, lines) {
  const across = (cell) => Object.assign(cell, { colSpan: columns.length });
  const heads = columns.map((name, side) => colored(make("th", "", name), COLORS[side]));
  const rows = lines.flatMap(({ label, cells, limits }) => {
    const values = cells.map((cell) => make("td", "", ...cellParts(cell)));
    if (cells.length === 1) across(values[0]);
    const head = make("th", "", label, limits && make("span", "", `limits ${limits}`));
    return [make("tr", "label", across(head)), make("tr", "", ...values)];
  });
  return [make("tr", "", ...heads), ...rows];
}

const items = (texts) => texts.map((text) => make("li", "", text));

export function showRemarks({ remarks, decisions }) {
  const section = (list) =>
    make("section", "", make("h3", "", list.heading), make("ul", "", ...items(list.items)));
  byId("warnings").replaceChildren(...remarks.filter((list) => list.grave).map(section));
  byId("remarks").replaceChildren(...remarks.filter((list) => !list.grave).map(section));
  byId("decisions").replaceChildren(...items(decisions));
}

export function showAssumed(panel) {
  const rows = (panel?.assumed ?? []).flatMap(([name, value]) =>
    [make("dt", "", name), make("dd", "", value)]);
  byId("assumed").replaceChildren(...rows);
}

export function showChannels(channels, eye, toggle) {
  const box = byId("channels");
  const focused = [...box.children].indexOf(document.activeElement);
  byId("channels-heading").textContent = eye ? `Channels, ${eye} eye` : "Channels";
  const chips = channels.map(({ name, faulty, measured, cause }, index) => {
    const chip = button(classes({ faulty, measured }), (event) => toggle(index, event.shiftKey), name);
    chip.title = faulty ? `${cause || "faulty"}; click to keep it` : "Click to drop it";
    return chip;
  });
  box.replaceChildren(...chips);
  chips[focused]?.focus();
}

export function showLegend(panels, color) {
  const any = (test) => panels.find((panel) => panel && test(panel));
  const parts = any((panel) => panel.parts.length);
  const entries = [
    ["pooled", parts?.parts_are.endsWith("runs") ? "pooled" : "average"],
    ["parts", parts?.parts_are],
    ["earlier", any((panel) => panel.earlier.length) && "earlier visits"],
    ["fitted", any((panel) => panel.fitted) && "fitted"],
    ["band", any((panel) => panel.band) && "95% intervals"],
    ["other", any((panel) => panel.candidates.length) && "other waves"],
    ["automatic", any((panel) => panel.automatic !== null) && "automatic time"],
    ["limits", any((panel) => panel.limits) && "limits"],
  ].filter(([, text]) => text);
  const keys = entries.map(([kind, text]) => make("span", "", make("i", kind), text));
  colored(byId("legend"), color).replaceChildren(...keys);
}

let timer;

export function say(text, error = false) {
  Object.assign(byId("message"), { textContent: text, hidden: !text, className: classes({ error }) });
  clearTimeout(timer);
  if (text && !error) timer = setTimeout(() => say(""), 4000);
}
