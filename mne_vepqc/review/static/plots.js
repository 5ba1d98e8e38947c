// The waveforms and the trial images. Bokeh draws them, and cursors are laid on top.
// Every value comes from the server; here they are only turned into positions.

import { COLORS, button, byId, cellParts, clamp, classes, colored, make } from "./elements.js";

const withGaps = (values) => values.map((value) => value ?? NaN);
const percent = (share) => `${100 * share}%`;
// A press that moves fewer pixels than this is a click.
const DRAG = 4;
// A click on the other side only selects it, unless it is within so many pixels of the curve.
const NEAR = 30;

class Plot {
  constructor(template, parent, side, margins) {
    this.color = COLORS[side];
    this.filled = {};
    this.root = colored(byId(template).content.firstElementChild.cloneNode(true), this.color);
    this.frame = this.root.querySelector(".frame");
    for (const [edge, pixels] of Object.entries(margins)) this.frame.style[edge] = `${pixels}px`;
    byId(parent).append(this.root);
  }

  async embed(item) {
    await Bokeh.embed.embed_item(item, this.root.querySelector(".plot"));
    this.document = Bokeh.documents.at(-1);
  }

  model(name) {
    return this.document.get_model_by_name(name);
  }

  fill(name, data) {
    // Bokeh would draw the figure again even for the same data.
    const content = name === "image" ? Symbol() : JSON.stringify(data);
    if (content !== this.filled[name]) this.model(name).data = data;
    this.filled[name] = content;
  }

  setAxes(x, y) {
    this.x = x;
    this.y = y;
    this.model("x").setv({ start: x[0], end: x[1] });
    this.model("y").setv({ start: y[0], end: y[1] });
  }

  left(x) {
    return (x - this.x[0]) / (this.x[1] - this.x[0]);
  }

  top(y) {
    return (this.y[1] - y) / (this.y[1] - this.y[0]);
  }

  // The point under the pointer, in the axes' units.
  point(event, offset = 0) {
    const box = this.frame.getBoundingClientRect();
    const across = clamp((event.clientX - offset - box.left) / box.width, 0, 1);
    const down = clamp((event.clientY - box.top) / box.height, 0, 1);
    return {
      x: this.x[0] + across * (this.x[1] - this.x[0]),
      y: this.y[1] - down * (this.y[1] - this.y[0]),
    };
  }
}

export class Waveform extends Plot {
  // `on.select(peak)` selects this side and perhaps a peak; `on.place(time, exact)` moves it.
  constructor(side, margins, on) {
    super("waveform-side", "waveforms", side, margins);
    this.on = on;
    this.guide = make("div", "guide", make("span"));
    this.guide.hidden = true;
    this.root.querySelector("header").addEventListener("click", () => this.panel && on.select());
    this.frame.addEventListener("pointerdown", (event) => this.press(event));
    this.frame.addEventListener("pointermove", (event) => this.move(event));
    this.frame.addEventListener("pointerup", (event) => this.release(event));
    this.frame.addEventListener("pointercancel", () => this.cancel());
    this.frame.addEventListener("pointerleave", () => (this.guide.hidden = !this.held));
  }

  draw(panel, title, scale) {
    this.panel = panel;
    this.root.querySelector("h3").textContent = title;
    const cells = panel?.readout.filter((cell) => /\w/.test(cell.text)) ?? [{ text: "not recorded" }];
    const readout = cells.map((cell) => make("span", "", ...cellParts(cell, "b")));
    this.root.querySelector(".readout").replaceChildren(...readout);
    this.setAxes(scale.x, scale.y);
    this.drawCurves(panel ?? { times: [], pooled: [], parts: [], earlier: [] });
    const marks = panel ? [...this.candidates(panel), ...this.cursors(panel)] : [];
    this.frame.replaceChildren(this.guide, ...marks);
  }

  drawCurves({ times, pooled, parts, earlier, band, fitted, interval, limits, automatic }) {
    const curves = [
      ...earlier.map(([x, y]) => ({ x, y, color: "#b58ad6", width: 1.5 })),
      ...parts.map((y) => ({ x: times, y, color: "#7b8494", width: 0.8 })),
      { x: times, y: pooled, color: this.color, width: 2.2 },
    ];
    this.fill("curves", {
      xs: curves.map((curve) => curve.x),
      ys: curves.map((curve) => withGaps(curve.y)),
      color: curves.map((curve) => curve.color),
      width: curves.map((curve) => curve.width),
    });
    this.fill("band", {
      xs: band ? [[...times, ...times.toReversed()]] : [],
      ys: band ? [withGaps([...band[0], ...band[1].toReversed()])] : [],
      color: band ? [this.color] : [],
    });
    this.fill("fitted", { x: fitted?.[0] ?? [], y: fitted?.[1] ?? [] });
    this.fill("automatic", { x: automatic == null ? [] : [automatic] });
    const strips = [[limits, "#2f9e55", 0.11], [interval, this.color, 0.15]]
      .filter(([span]) => span?.[0] != null);
    this.fill("strips", {
      start: strips.map(([span]) => span[0]),
      stop: strips.map(([span]) => span[1] ?? this.x[1]),
      color: strips.map((strip) => strip[1]),
      alpha: strips.map((strip) => strip[2]),
    });
  }

  at(element, { time, value }) {
    element.style.left = percent(this.left(time));
    element.style.top = percent(clamp(this.top(value), 0, 1));
    element.hidden = time < this.x[0] || time > this.x[1];
    return element;
  }

  candidates(panel) {
    const main = panel.cursors.find((cursor) => cursor.main).name;
    return panel.candidates.map((wave) => {
      const mark = this.at(make("div", classes({ candidate: true, rival: wave.rival })), wave);
      mark.title = `Take this wave for the ${main}`;
      Object.assign(mark.dataset, { peak: main, wave: wave.time });
      return mark;
    });
  }

  // A peak that was not found waits in the corner, to be dragged to its wave.
  cursors(panel) {
    let waiting = 0;
    return panel.cursors.flatMap((cursor) => {
      const { name, main, up, time } = cursor;
      const missing = time === null;
      const text = (missing ? "no " : "") + name + (cursor.by_reader ? "*" : "");
      const label = make("div", classes({ cursor: true, main, up: up && !missing, missing }), text);
      label.dataset.peak = name;
      if (!missing) {
        label.dataset.time = time;
        return [this.at(make("div", "dot"), cursor), this.at(label, cursor)];
      }
      Object.assign(label.style, { right: "0", top: `${22 * waiting++}px` });
      return [label];
    });
  }

  select(selected, peak) {
    this.root.classList.toggle("selected", selected);
    for (const label of this.frame.querySelectorAll(".cursor")) {
      label.classList.toggle("chosen", label.dataset.peak === peak);
    }
  }

  showGuide(time, text = "") {
    this.guide.hidden = time === null;
    if (time === null) return;
    this.guide.classList.toggle("moving", Boolean(text));
    this.guide.style.left = percent(this.left(time));
    this.guide.firstChild.textContent = `${time.toFixed(1)} ms ${text}`;
  }

  press(event) {
    if (event.button || !this.panel) return;
    const { peak, time, wave } = event.target.dataset;
    // A label is held wherever it was grasped, so that it does not jump.
    const box = this.frame.getBoundingClientRect();
    const offset = time ? event.clientX - box.left - this.left(+time) * box.width : 0;
    const label = peak && !wave ? event.target : null;
    const aimed = wave || event.shiftKey || this.root.matches(".selected") || this.isNear(event);
    this.held = { from: event.clientX, offset, label, wave, aimed, moved: false };
    this.frame.setPointerCapture(event.pointerId);
    this.on.select(peak);
  }

  isNear(event) {
    const box = this.frame.getBoundingClientRect();
    return this.panel.times.some((time, at) => {
      const across = box.left + this.left(time) * box.width - event.clientX;
      const down = box.top + this.top(this.panel.pooled[at]) * box.height - event.clientY;
      return Math.hypot(across, down) < NEAR;
    });
  }

  move(event) {
    if (!this.panel) return;
    const { held } = this;
    const time = this.point(event, held?.offset).x;
    if (held && Math.abs(event.clientX - held.from) >= DRAG) held.moved = true;
    this.showGuide(time, held?.moved ? (event.shiftKey ? "exactly" : "nearest wave") : "");
    if (held?.moved && held.label) {
      Object.assign(held.label.style, { left: percent(this.left(time)), right: "auto" });
    }
  }

  release(event) {
    const { held } = this;
    if (!held) return;
    this.cancel();
    if (!held.moved && (held.label || !held.aimed)) return;
    const onWave = held.wave && !held.moved && !event.shiftKey;
    this.on.place(onWave ? +held.wave : this.point(event, held.offset).x, event.shiftKey);
  }

  cancel() {
    this.held = null;
    this.showGuide(null);
  }
}

export class Trials extends Plot {
  // `on.select(first, last)` selects rows; `on.toggle()` keeps or drops them.
  constructor(side, margins, on) {
    super("trials-side", "trials", side, margins);
    this.on = on;
    this.caption = this.root.querySelector(".caption");
    this.marker = make("div", "rows");
    const row = (event) => clamp(Math.floor(this.point(event).y), 0, this.trials.rows.length - 1);
    this.frame.addEventListener("pointerdown", (event) => {
      if (event.button || !this.trials) return;
      this.frame.setPointerCapture(event.pointerId);
      on.select((this.anchor = row(event)), this.anchor);
    });
    this.frame.addEventListener("pointermove", (event) => {
      if (this.frame.hasPointerCapture(event.pointerId)) on.select(this.anchor, row(event));
      else if (this.trials && !this.range) this.describe(row(event), row(event));
    });
    this.frame.addEventListener("pointerleave", () => this.select(this.range));
    this.frame.addEventListener("dblclick", () => this.trials && on.toggle());
  }

  draw(panel, scale) {
    const trials = (this.trials = panel?.trials);
    this.root.style.visibility = trials ? "" : "hidden";
    if (!trials) return;
    const { rows } = trials;
    this.setAxes(scale.x, [0, rows.length]);
    if (trials.levels !== this.encoded) this.drawImage(trials);
    // A trial that is left out is greyed, and has its reason's colour in the margin.
    const marks = rows.flatMap(({ color }, row) =>
      color ? [this.over(colored(make("div", "left-out"), color), row, row)] : []);
    this.frame.replaceChildren(...marks, this.marker);
    this.fill("breaks", { y: trials.breaks });
    const { time } = panel.cursors.find((cursor) => cursor.main);
    this.fill("latency", { x: time === null ? [] : [time] });
  }

  drawImage({ levels, rows, span, full }) {
    const letters = atob((this.encoded = levels));
    const bytes = new Uint8Array(letters.length).map((_, at) => letters.charCodeAt(at));
    this.levels = new Int16Array(bytes.buffer);
    const shape = [rows.length, this.levels.length / rows.length];
    const { ndarray } = Bokeh.require("core/util/ndarray");
    this.model("colors").setv({ low: -full, high: full });
    this.fill("image", {
      image: [ndarray(this.levels, { dtype: "int16", shape })],
      x: [span[0]], y: [0], dw: [span[1] - span[0]], dh: [rows.length],
    });
  }

  over(element, low, high) {
    element.style.top = percent(this.top(high + 1));
    element.style.height = percent((high + 1 - low) / this.y[1]);
    return element;
  }

  // Mark a range of rows, or none, and draw the trial at its moving end.
  select(range) {
    this.range = range;
    if (!this.trials) return;
    this.root.classList.toggle("selected", Boolean(range));
    this.marker.hidden = !range;
    const { rows, span, full, caption, legend } = this.trials;
    const width = this.levels.length / rows.length;
    const trace = range ? [...this.levels.subarray(range[1] * width, (range[1] + 1) * width)] : [];
    const reach = 1.1 * Math.max(2 * full, ...trace.map(Math.abs));
    this.fill("trace", {
      x: trace.map((_, at) => span[0] + ((at + 0.5) / trace.length) * (span[1] - span[0])),
      y: trace.map((level) => (rows.length / 2) * (1 + level / reach)),
    });
    if (!range) {
      const reasons = legend.map(([text, color]) =>
        make("span", "", colored(make("i", "reason"), color), text));
      this.caption.replaceChildren(caption, ...reasons.flatMap((one) => [" ", one]));
      return;
    }
    const [low, high] = [Math.min(...range), Math.max(...range)];
    this.over(this.marker, low, high);
    this.describe(low, high);
    const verb = rows.slice(low, high + 1).every((row) => row.color) ? "Keep " : "Drop ";
    this.caption.append(button("", this.on.toggle, verb, make("kbd", "", "Space")));
  }

  describe(low, high) {
    const { name, reasons, by_reader } = this.trials.rows[low];
    const kept = by_reader ? "kept by a reader" : "kept";
    const verdict = reasons.length ? `left out (${reasons.join(", ")})` : kept;
    this.caption.textContent = low < high ? `${high + 1 - low} trials` : `${name}: ${verdict}`;
  }
}
