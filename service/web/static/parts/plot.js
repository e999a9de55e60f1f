// Plotly in the page's colours.

import { h, themeColour } from "../dom.js";

const CONFIG = { responsive: true, displayModeBar: false };
export const LEGEND = { orientation: "h", x: 0, y: 1, yanchor: "bottom" };

export function plotBox(size = "") {
  return h("div", { class: `plot ${size}` });
}

/** Plotly reads some tags in labels, so any text from the store passes through here. */
export function plain(text) {
  return String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

export function axis(title, more = {}) {
  const line = themeColour("line");
  const base = { gridcolor: line, linecolor: line, zeroline: false, automargin: true };
  const named = title ? { title: { text: title, standoff: 6 } } : {};
  return { ...base, tickangle: 0, minorloglabels: "complete", ...named, ...more };
}

export function colourBar(title) {
  return { title: { text: title, side: "right" }, thickness: 12, outlinewidth: 0 };
}

/** Draw or redraw, keeping the viewer's zoom. A point whose `customdata` is a link opens it. */
export async function plot(box, traces, layout) {
  if (!box.isConnected) return;
  const isNew = !box.data;
  const size = 0.85 * parseFloat(getComputedStyle(box).fontSize);
  const base = {
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    font: { color: themeColour("ink"), family: "system-ui, sans-serif", size },
    margin: { l: 10, r: 10, t: 10, b: 10 },
    legend: LEGEND,
    uirevision: "kept",
  };
  await Plotly.react(box, traces, { ...base, ...layout }, CONFIG);
  if (isNew) {
    box.on("plotly_click", ({ points: [{ customdata }] }) => {
      if (customdata) location.hash = customdata;
    });
  }
}

/** A responsive plot listens to the window, and would otherwise outlive its view. */
export function releasePlots() {
  document.querySelectorAll(".js-plotly-plot").forEach((box) => Plotly.purge(box));
}
