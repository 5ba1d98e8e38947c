// Making elements. Text only ever goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function make(tag, className = "", ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children.filter(Boolean));
  return element;
}

export function button(className, onClick, ...children) {
  const element = make("button", className, ...children);
  element.addEventListener("click", onClick);
  return element;
}

export function colored(element, color) {
  element.style.setProperty("--color", color);
  return element;
}

// The names of those classes whose value is true.
export const classes = (flags) => Object.keys(flags).filter((name) => flags[name]).join(" ");

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// The colours of the left and the right side, as on the sheet.
export const COLORS = ["#0072B2", "#D55E00"];

// A value with its interval, and an arrow if it lies outside the limits.
export function cellParts(cell, tag = "span") {
  const arrow = { above: " ▲", below: " ▼" }[cell.flag] ?? "";
  const value = make(tag, cell.flag && "flag", cell.text + arrow);
  if (cell.flag) value.title = `${cell.flag} the limits`;
  return [value, " ", make("small", "", cell.detail)];
}
