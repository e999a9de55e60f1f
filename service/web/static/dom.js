// Building blocks. Text only ever enters the page as text nodes, so it can never be markup.

import { t } from "./language.js";

/** An element. Attributes named `on…` are listeners; null and false are left out. */
export function h(tag, attributes, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) element.setAttribute(name, value);
  }
  return fill(element, children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(9).filter((child) => child != null && child !== false));
  return element;
}

export function card(title, span, ...children) {
  return h("section", { class: `card span-${span}` }, title && h("h2", {}, t(title)), children);
}

export function button(text, onclick, attributes = {}) {
  return h("button", { type: "button", onclick, ...attributes }, t(text));
}

/** A select of [value, text] pairs. */
export function select(options, value, onchange) {
  const chosen = ([option]) => String(option) === String(value);
  const item = (option) => h("option", { value: option[0], selected: chosen(option) }, option[1]);
  return h("select", { onchange: (event) => onchange(event.target.value) }, options.map(item));
}

export function input(type, value, onchange, attributes = {}) {
  const changed = (event) => onchange(event.target.value);
  return h("input", { type, value: value ?? "", onchange: changed, ...attributes });
}

export function labelled(text, control) {
  return h("label", {}, t(text), control);
}

export function controls(...children) {
  return h("div", { class: "controls" }, children);
}

export function muted(text) {
  return h("p", { class: "muted" }, text);
}

/** Headings are words to translate, or elements. */
export function table(headings, rows) {
  const heading = (text) => h("th", {}, typeof text === "string" ? t(text) : text);
  const cell = (value) => (value?.tagName === "TD" ? value : h("td", {}, value));
  const body = rows.map((cells) => h("tr", {}, cells.map(cell)));
  const head = h("thead", {}, h("tr", {}, headings.map(heading)));
  return h("table", {}, head, h("tbody", {}, body));
}

export function definitions(pairs) {
  const known = pairs.filter(([, value]) => value != null);
  return h(
    "dl",
    {},
    known.map(([term, value]) => [h("dt", {}, t(term)), h("dd", {}, value)]),
  );
}

export function fixed(value, decimals, unit = "") {
  return value == null
    ? null
    : `${value.toFixed(decimals).replace(/^-([0.]+)$/, "$1")} ${unit}`.trim();
}

export function signed(value, decimals) {
  const size = Math.abs(value).toFixed(decimals);
  return Number(size) ? (value < 0 ? "−" : "+") + size : size;
}

export function themeColour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

/** Size a canvas to its box, and give a context that works in CSS pixels. */
export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `0.75rem ${getComputedStyle(canvas).fontFamily}`;
  pen.fillStyle = themeColour("muted");
  return { pen, width, height };
}

/** Stroke columns `first` up to `last` of an envelope, leaving its gaps open. */
export function strokeEnvelope(pen, { low, high }, [first, last], x, y) {
  pen.beginPath();
  let joined = false;
  for (let column = Math.max(first, 0); column < Math.min(last, low.length); column++) {
    if (low[column] != null) {
      pen[joined ? "lineTo" : "moveTo"](x(column), y(low[column]));
      pen.lineTo(x(column), y(high[column]));
    }
    joined = low[column] != null;
  }
  pen.stroke();
}

/** Show a failure above the view, or with no text clear it. */
export function notify(text) {
  const notice = document.querySelector("#notice");
  notice.textContent = text ?? "";
  notice.hidden = !text;
}
