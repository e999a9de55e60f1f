// Slices and sections of a 3-D grid, with what is not resolved veiled.

import { themeColour } from "../dom.js";
import { t } from "../language.js";
import { mapAxes, stationTrace } from "./map.js";
import { axis, colourBar, plot } from "./plot.js";

// Orange for low and purple for high: safe for colour-blind readers, and pale in the middle.
const DIVERGING = [
  [0, "#7f3b08"],
  [0.25, "#f1a340"],
  [0.5, "#f7f7f7"],
  [0.75, "#998ec3"],
  [1, "#2d004b"],
];
const VEIL = [
  [0, "#8a9199d0"],
  [1, "#8a9199d0"],
];

export const VARIABLES = {
  vp_vs: "Vp/Vs",
  vp_anomaly_percent: "Vp anomaly (%)",
  vs_anomaly_percent: "Vs anomaly (%)",
  vp_km_s: "Vp (km/s)",
  vs_km_s: "Vs (km/s)",
  poisson: "Poisson's ratio",
  vp_vs_change: "Change in Vp/Vs",
};

function colours(name, values) {
  if (name.endsWith("km_s")) return { colorscale: "Viridis" };
  const known = values
    .flat()
    .filter((value) => value != null)
    .sort((a, b) => a - b);
  return {
    colorscale: DIVERGING,
    zmid: /anomaly|change/.test(name) ? 0 : known[known.length >> 1],
  };
}

function layers(x, y, values, name) {
  const hidden = values.resolved.map((row) => row.map((resolved) => (resolved >= 0.5 ? null : 1)));
  return [
    {
      type: "heatmap",
      x,
      y,
      z: values[name],
      zsmooth: "best",
      colorbar: colourBar(t(VARIABLES[name])),
      hoverinfo: "x+y+z",
      ...colours(name, values[name]),
    },
    { type: "heatmap", x, y, z: hidden, colorscale: VEIL, showscale: false, hoverinfo: "skip" },
  ];
}

/** `line` is the section's two [latitude, longitude] ends. */
export function drawSlice(box, { latitudes, longitudes, values }, name, stations, line) {
  const ends = { x: line.map((end) => end[1]), y: line.map((end) => end[0]), text: ["A", "B"] };
  const mark = {
    ...ends,
    mode: "lines+text",
    textposition: "top center",
    line: { color: themeColour("ink"), width: 1, dash: "dash" },
    hoverinfo: "skip",
  };
  const within = (points) => ({ range: [points[0], points.at(-1)], constrain: "domain" });
  const traces = [
    ...layers(longitudes, latitudes, values, name),
    stationTrace(stations, undefined, false),
    mark,
  ];
  return plot(box, traces, {
    showlegend: false,
    ...mapAxes(latitudes[0], within(longitudes), within(latitudes)),
  });
}

export function drawSection(box, { distances_km: distances, depths_km: depths, values }, name) {
  const layout = {
    xaxis: axis(t("From A to B (km)")),
    yaxis: axis(t("Depth (km)"), { autorange: "reversed" }),
  };
  return plot(box, layers(distances, depths, values, name), {
    ...layout,
    uirevision: distances.at(-1),
  });
}
