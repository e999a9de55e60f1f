// Slices and sections of a 3-D grid, with what is not resolved veiled.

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
const ON_COLOUR = "#1c2530";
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

/** One scale for all these cuts, from their resolved cells if they have any. */
export function colouring(name, ...cuts) {
  const cells = (variable) => cuts.flatMap(({ values }) => values[variable].flat());
  const [all, resolved] = [cells(name), cells("resolved")];
  const trusted = all.filter((_, cell) => resolved[cell] >= 0.5);
  const known = (trusted.length ? trusted : all).filter((v) => v != null).sort((a, b) => a - b);
  const [least, most] = [known[0], known.at(-1)];
  if (name.endsWith("km_s"))
    return { name, scale: { colorscale: "Viridis", zmin: least, zmax: most } };
  const middle = /anomaly|change/.test(name) ? 0 : known[known.length >> 1];
  const reach = Math.max(middle - least, most - middle);
  return { name, scale: { colorscale: DIVERGING, zmin: middle - reach, zmax: middle + reach } };
}

function layers(x, y, values, { name, scale }) {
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
      ...scale,
    },
    { type: "heatmap", x, y, z: hidden, colorscale: VEIL, showscale: false, hoverinfo: "skip" },
  ];
}

/** `line` is the section's two [latitude, longitude] ends. */
export function drawSlice(box, { latitudes, longitudes, values }, colours, stations, line) {
  const ends = { x: line.map((end) => end[1]), y: line.map((end) => end[0]), text: ["A", "B"] };
  const mark = {
    ...ends,
    mode: "lines+text",
    textposition: "top center",
    textfont: { color: ON_COLOUR },
    line: { color: ON_COLOUR, width: 1, dash: "dash" },
    hoverinfo: "skip",
  };
  const within = (points) => ({ range: [points[0], points.at(-1)], constrain: "domain" });
  const traces = [
    ...layers(longitudes, latitudes, values, colours),
    stationTrace(stations, undefined, false),
    mark,
  ];
  return plot(box, traces, {
    showlegend: false,
    ...mapAxes(latitudes[0], within(longitudes), within(latitudes)),
  });
}

export function drawSection(box, { distances_km: distances, depths_km: depths, values }, colours) {
  const layout = {
    xaxis: axis(t("From A to B (km)")),
    yaxis: axis(t("Depth (km)"), { autorange: "reversed" }),
  };
  return plot(box, layers(distances, depths, values, colours), {
    ...layout,
    uirevision: distances.at(-1),
  });
}
