// Event classes, and the cells that lists of events share.

import { fixed, h, themeColour } from "../dom.js";
import { t } from "../language.js";
import { clock } from "../time.js";

// The Okabe–Ito colours, as in Kawah's figures.
const COLOURS = new Map([
  ["VA", "#d55e00"],
  ["VB", "#e69f00"],
  ["LF", "#009e73"],
  ["TL", "#0072b2"],
  ["TJ", "#56b4e9"],
]);

export const CLASSES = [...COLOURS.keys(), "explosion", "unknown"];

export function classColour(label) {
  return COLOURS.get(label) ?? themeColour(label === "explosion" ? "ink" : "muted");
}

export function classTag(label) {
  return h(
    "span",
    { class: "class", style: `--colour: ${classColour(label)}` },
    t(label ?? "unknown"),
  );
}

export function eventLink(event) {
  return `#/event/${encodeURIComponent(event.event_id)}`;
}

export function timeCell(event) {
  return h("a", { href: eventLink(event) }, clock(event.time));
}

export function magnitudeText(event) {
  return fixed(event.magnitude, 1, event.magnitude_type ?? "");
}

export function placeText(place) {
  if (place?.latitude == null) return null;
  return `${fixed(place.latitude, 4)}, ${fixed(place.longitude, 4)}, ${fixed(place.depth_km, 2, "km")}`;
}
