// An event's spectrum, Wadati diagram and error ellipse.

import { fixed, themeColour } from "../dom.js";
import { t } from "../language.js";
import { KM_PER_DEGREE } from "./map.js";
import { axis, plain, plot } from "./plot.js";

const RADIANS = Math.PI / 180;

function drawNothing(box, reason) {
  const hidden = { visible: false };
  return plot(box, [], {
    xaxis: hidden,
    yaxis: hidden,
    annotations: [{ text: t(reason), showarrow: false }],
  });
}

export function drawSpectrum(box, spectrum) {
  if (!spectrum) return drawNothing(box, "No waveforms");
  const line = (name, y, colour) => ({
    name,
    x: spectrum.frequencies_hz,
    y,
    mode: "lines",
    line: { color: themeColour(colour), width: 1.5 },
  });
  const traces = [
    line(plain(spectrum.stream), spectrum.signal, "p"),
    line(t("noise"), spectrum.noise, "muted"),
  ];
  return plot(box, traces, {
    xaxis: axis(t("Frequency (Hz)"), { type: "log", dtick: "D2" }),
    yaxis: axis(`${t("Counts")}/√Hz`, { type: "log", dtick: 1 }),
  });
}

export function drawWadati(box, fit) {
  if (!fit) return drawNothing(box, "Too few stations have both P and S");
  const endS = 1.05 * Math.max(...fit.p_times_s);
  const traces = [
    {
      x: [0, endS],
      y: [0, endS * fit.vp_vs],
      mode: "lines",
      name: `Vp/Vs ${fixed(fit.vp_vs, 2)}`,
      line: { color: themeColour("muted"), width: 1 },
    },
    {
      x: fit.p_times_s,
      y: fit.s_times_s,
      mode: "markers",
      showlegend: false,
      marker: { color: themeColour("s"), size: 7 },
    },
  ];
  return plot(box, traces, {
    showlegend: true,
    xaxis: axis(t("P time (s)")),
    yaxis: axis(t("S time (s)")),
  });
}

function ellipse({
  horizontal_error_km: major,
  minor_error_km: minor,
  error_azimuth_deg: azimuth,
}) {
  const [sine, cosine] = [Math.sin((azimuth ?? 0) * RADIANS), Math.cos((azimuth ?? 0) * RADIANS)];
  const points = Array.from({ length: 61 }, (_, step) => [
    major * Math.cos(6 * step * RADIANS),
    (minor ?? major) * Math.sin(6 * step * RADIANS),
  ]);
  return {
    x: points.map(([along, across]) => along * sine + across * cosine),
    y: points.map(([along, across]) => along * cosine - across * sine),
  };
}

export function drawEllipse(box, origins) {
  const preferred = origins.find((origin) => origin.preferred);
  if (!preferred) return drawNothing(box, "unlocated");
  const others = origins.filter((origin) => origin !== preferred).slice(-4);
  const eastKm = (origin) =>
    (origin.longitude - preferred.longitude) *
    KM_PER_DEGREE *
    Math.cos(preferred.latitude * RADIANS);
  const northKm = (origin) => (origin.latitude - preferred.latitude) * KM_PER_DEGREE;
  const traces = [
    {
      ...ellipse(preferred),
      name: "68 %",
      mode: "lines",
      fill: "toself",
      fillcolor: "#0072b222",
      line: { color: themeColour("p") },
    },
    {
      x: [0],
      y: [0],
      name: t("preferred"),
      mode: "markers",
      marker: { symbol: "star", size: 12, color: themeColour("s") },
    },
    {
      x: others.map(eastKm),
      y: others.map(northKm),
      text: others.map((origin) => t(origin.kind)),
      name: t("other origins"),
      mode: "markers",
      marker: { color: themeColour("muted") },
    },
  ];
  return plot(box, traces, {
    xaxis: axis(t("East (km)")),
    yaxis: axis(t("North (km)"), { scaleanchor: "x" }),
    uirevision: origins.length,
  });
}
