// The map and the depth sections.

import { themeColour } from "../dom.js";
import { t } from "../language.js";
import { clock, seconds } from "../time.js";
import { classColour, eventLink, magnitudeText } from "./classes.js";
import { axis, LEGEND, plain, plot } from "./plot.js";

export const KM_PER_DEGREE = 111.2;
const RADIANS = Math.PI / 180;
const TILES_ACROSS = 4;

export function stationTrace(stations, place = (s) => [s.longitude, s.latitude], named = true) {
  return {
    x: stations.map((station) => place(station)[0]),
    y: stations.map((station) => place(station)[1]),
    text: stations.map((station) => plain(station.station)),
    mode: named && stations.length <= 30 ? "markers+text" : "markers",
    textposition: "top center",
    textfont: { size: 10, color: themeColour("muted") },
    marker: {
      symbol: "triangle-up",
      size: 9,
      color: themeColour("card"),
      line: { width: 1.3, color: themeColour("ink") },
    },
    hoverinfo: "text",
    showlegend: false,
  };
}

/** A trace for each class. Larger events are larger, and older ones paler. */
function eventTraces(events, [startS, endS], place) {
  const located = events.filter((event) => event.latitude != null).reverse();
  const freshness = (event) => (seconds(event.time) - startS) / (endS - startS);
  return [...new Set(located.map((event) => event.class))].sort().map((label) => {
    const own = located.filter((event) => event.class === label);
    return {
      name: plain(t(label ?? "unknown")),
      x: own.map((event) => place(event)[0]),
      y: own.map((event) => place(event)[1]),
      text: own.map((e) =>
        plain(`${clock(e.time)} · ${magnitudeText(e) ?? ""} · ${e.depth_km.toFixed(1)} km`),
      ),
      customdata: own.map(eventLink),
      hoverinfo: "text+name",
      mode: "markers",
      marker: {
        color: classColour(label),
        size: own.map((event) => Math.min(Math.max(6 + 2.5 * (event.magnitude ?? 0), 4), 20)),
        opacity: own.map((event) => Math.min(0.25 + 0.75 * freshness(event) ** 2, 1)),
        line: { width: 0 },
      },
    };
  });
}

/** The network with a margin: distant events would shrink it to a dot. */
function extent(stations, name) {
  const values = stations.map((station) => station[name]);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const margin = 0.2 * (high - low) + 0.005;
  return [low - margin, high + margin];
}

function tileImages(template, [west, east], [south, north]) {
  const zoom = Math.min(
    Math.floor(Math.log2((360 * TILES_ACROSS) / Math.max(east - west, north - south))),
    17,
  );
  const count = 2 ** zoom;
  const column = (longitude) => Math.floor(((longitude + 180) / 360) * count);
  const row = (latitude) =>
    Math.floor(((1 - Math.asinh(Math.tan(latitude * RADIANS)) / Math.PI) / 2) * count);
  const top = (y) => Math.atan(Math.sinh(Math.PI * (1 - (2 * y) / count))) / RADIANS;
  const images = [];
  for (let x = column(west) - 1; x <= column(east) + 1; x++) {
    for (let y = row(north); y <= row(south); y++) {
      const source = template.replace("{z}", zoom).replace("{x}", x).replace("{y}", y);
      const place = {
        x: (x / count) * 360 - 180,
        y: top(y),
        sizex: 360 / count,
        sizey: top(y) - top(y + 1),
      };
      images.push({
        source,
        ...place,
        xref: "x",
        yref: "y",
        sizing: "stretch",
        layer: "below",
        opacity: 0.6,
      });
    }
  }
  return images;
}

/** Axes of longitude and latitude on which a kilometre is as long either way. */
export function mapAxes(latitude, xaxis = {}, yaxis = {}) {
  const scaleratio = 1 / Math.cos(latitude * RADIANS);
  return {
    xaxis: axis("", { ticksuffix: "°", ...xaxis }),
    yaxis: axis("", { ticksuffix: "°", scaleanchor: "x", scaleratio, ...yaxis }),
  };
}

export function drawMap(box, site, stations, events, spanS) {
  const [across, up] = [extent(stations, "longitude"), extent(stations, "latitude")];
  const traces = [
    stationTrace(stations),
    ...eventTraces(events, spanS, (e) => [e.longitude, e.latitude]),
  ];
  const images = site.map_tiles ? tileImages(site.map_tiles, across, up) : [];
  return plot(box, traces, {
    ...mapAxes(up[0], { range: across }, { range: up }),
    images,
    showlegend: true,
    legend: { ...LEGEND, itemsizing: "constant" },
  });
}

export function drawSections(box, stations, events, spanS) {
  const across = {
    longitude: extent(stations, "longitude"),
    latitude: extent(stations, "latitude"),
  };
  const inside = (event) =>
    Object.entries(across).every(
      ([name, [low, high]]) => event[name] >= low && event[name] <= high,
    );
  const traces = Object.keys(across).flatMap((name, index) =>
    [
      stationTrace(stations, (station) => [station[name], -station.elevation_m / 1000], false),
      ...eventTraces(events.filter(inside), spanS, (event) => [event[name], event.depth_km]),
    ].map((trace) => ({ ...trace, xaxis: `x${index + 1}`, yaxis: `y${index + 1}` })),
  );
  const depth = (domain, anchor) =>
    axis(t("Depth (km)"), { autorange: "reversed", domain, anchor });
  return plot(box, traces, {
    showlegend: false,
    xaxis: axis(t("West to east"), { range: across.longitude, ticksuffix: "°", anchor: "y" }),
    xaxis2: axis(t("South to north"), { range: across.latitude, ticksuffix: "°", anchor: "y2" }),
    yaxis: depth([0.58, 1], "x"),
    yaxis2: depth([0, 0.42], "x2"),
  });
}
