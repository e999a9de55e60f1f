// Is the volcano quiet, and is the system well?

import { get } from "../api.js";
import { card, controls, fill, fixed, h, labelled, muted, select, table } from "../dom.js";
import { preferences, t } from "../language.js";
import { alertList } from "../parts/alert-list.js";
import { classColour, classTag, magnitudeText, timeCell } from "../parts/classes.js";
import { drawMap, drawSections } from "../parts/map.js";
import { axis, plain, plot, plotBox } from "../parts/plot.js";
import { changeVerdict } from "../parts/verdict.js";
import { clock, DAY_S, duration, HOUR_S, iso, presentS, seconds } from "../time.js";

const STEPS_S = new Map([
  [1, HOUR_S],
  [7, 6 * HOUR_S],
  [30, DAY_S],
  [365, 7 * DAY_S],
]);
const MAPPED_EVENTS = 1000;
const LISTED_EVENTS = 13;
const RSAM_STEP_S = 120;

function showVerdict(box, title, link, [tone, headline, detail]) {
  box.className = `card span-4 verdict ${tone}`;
  fill(
    box,
    h("h2", {}, t(title)),
    h("a", { href: link }, h("strong", {}, headline)),
    h("p", {}, detail),
  );
}

function volcanoVerdict(alerts, stations, lastDay) {
  const own = alerts.filter((alert) => alert.category === "volcano");
  const count = t("Events in the last 24 hours: {}", lastDay);
  if (own.length)
    return ["bad", own[0].title + (own.length > 1 ? ` (+${own.length - 1})` : ""), count];
  // With no data, the lack of alerts says nothing.
  const blind = !stations.some((station) => station.state === "live");
  return blind ? ["", t("No live data"), count] : ["good", t("No alerts"), count];
}

function systemVerdict(alerts, stations, status) {
  const expected = stations.filter((station) => station.state !== "off");
  const live = expected.filter((station) => station.state === "live").length;
  const count = t("{} of {} stations are live.", live, expected.length);
  if (status.problems.length) return ["bad", t("Failing"), status.problems.join("; ")];
  const troubles = [
    ...alerts.filter((alert) => alert.category === "system").map((alert) => alert.title),
    ...status.unreachable.map((name) => t("Messages are not reaching {}", name)),
    ...status.links
      .filter((link) => !link.connected)
      .map((link) => t("No link to {}", link.address)),
  ];
  if (troubles.length || !live)
    return ["warn", t("Needs attention"), `${count} ${troubles.slice(0, 3).join("; ")}`];
  return ["good", t("Well"), count];
}

function stationTile(station) {
  const detail =
    station.state === "live" ? t("{} old", duration(station.data_age_s ?? 0)) : t(station.state);
  const title = t("Gaps: {}", station.gaps);
  const href = `#/waveforms?station=${encodeURIComponent(station.station)}`;
  return h(
    "a",
    { class: `station ${station.state}`, href, title },
    station.station,
    h("small", {}, detail),
  );
}

function eventTable(events) {
  if (!events.length) return muted(t("No events in this span."));
  const depth = (event) => fixed(event.depth_km, 1) ?? t("unlocated");
  const mark = (event) =>
    event.status === "provisional" && h("span", { class: "muted", title: t("provisional") }, " …");
  const rows = events.map((event) => [
    [timeCell(event), mark(event)],
    classTag(event.class),
    magnitudeText(event),
    depth(event),
  ]);
  return table(["Time", "Class", "Size", "Depth (km)"], rows);
}

function drawCounts(box, classes, [startS, endS], stepS) {
  const traces = Object.entries(classes).map(([label, { times, counts }]) => ({
    type: "bar",
    name: plain(t(label)),
    x: times.map((time) => clock(seconds(time) + stepS / 2)),
    y: counts,
    width: 900 * stepS,
    marker: { color: classColour(label) },
  }));
  const xaxis = axis("", { type: "date", range: [clock(startS), clock(endS)] });
  const yaxis = axis(t("Events in {}", duration(stepS)), { rangemode: "nonnegative" });
  return plot(box, traces, { barmode: "stack", showlegend: true, xaxis, yaxis });
}

function drawRsam(box, { start, step_s: stepS, rsam_counts: streams }) {
  const series = Object.entries(streams);
  const first = Math.min(...series.map(([, values]) => values.findIndex((value) => value != null)));
  const x = series[0]?.[1]
    .slice(first)
    .map((_, step) => clock(seconds(start) + (first + step) * stepS));
  const traces = series.map(([stream, values]) => ({
    name: plain(stream.split(".")[1]),
    x,
    y: values.slice(first),
    mode: x.length < 30 ? "lines+markers" : "lines",
    line: { width: 1 },
    marker: { size: 4 },
  }));
  const xaxis = axis(series.length ? "" : t("No data yet"), {
    type: "date",
    showticklabels: series.length > 0,
  });
  return plot(box, traces, {
    showlegend: false,
    xaxis,
    yaxis: axis(t("Counts"), { type: "log", dtick: "D2" }),
  });
}

export function overviewView(site, { query, go }) {
  const days = STEPS_S.has(Number(query.days)) ? Number(query.days) : 7;
  const stepS = STEPS_S.get(days);
  const verdicts = [0, 1, 2].map(() => h("section", { class: "card span-4 verdict" }));
  const [alertCard, list, tiles] = [
    card(null, 12),
    h("div", { class: "scroll", id: "latest" }),
    h("div", { class: "stations" }),
  ];
  const [map, sections, counts, rsam] = [plotBox("tall"), plotBox("tall"), plotBox(), plotBox()];
  const spans = [...STEPS_S.keys()].map((count) => [count, duration(count * DAY_S)]);
  const until = h("span", { class: "muted" });
  alertCard.hidden = true;

  async function refresh() {
    const [status, { stations }, { alerts }, changes] = await Promise.all([
      get("status"),
      get("stations"),
      get("alerts", { language: preferences.language }),
      get("changes"),
    ]);
    const nowS = presentS(status);
    const endS = Math.ceil(nowS / stepS) * stepS;
    const spanS = [endS - Math.ceil((days * DAY_S) / stepS) * stepS, endS];
    const rsamEndS = Math.ceil(nowS / RSAM_STEP_S) * RSAM_STEP_S;
    const lastDay = { start: iso(rsamEndS - DAY_S), end: iso(rsamEndS) };
    const [{ events }, counted, today, amplitudes] = await Promise.all([
      get("events", { start: iso(spanS[0]), limit: MAPPED_EVENTS }),
      get("counts", { start: iso(spanS[0]), end: iso(endS), step_s: stepS }),
      get("counts", { ...lastDay, step_s: DAY_S }),
      get("rsam", { ...lastDay, step_s: RSAM_STEP_S }),
    ]);
    const todayCount = Object.values(today.classes)
      .flatMap((each) => each.counts)
      .reduce((a, b) => a + b, 0);
    showVerdict(verdicts[0], "Volcano", "#/alerts", volcanoVerdict(alerts, stations, todayCount));
    showVerdict(verdicts[1], "System", "#/alerts", systemVerdict(alerts, stations, status));
    showVerdict(verdicts[2], "Vp/Vs", "#/structure", changeVerdict(changes));
    fill(alertCard, alertList(alerts.slice(0, 5), refresh)).hidden = !alerts.length;
    fill(until, t("to {}", `${clock(nowS, 16)} ${preferences.zone}`));
    fill(list, eventTable(events.slice(0, LISTED_EVENTS)));
    fill(tiles, stations.map(stationTile));
    await drawMap(map, site, stations, events, [spanS[0], nowS]);
    await drawSections(sections, stations, events, [spanS[0], nowS]);
    await drawCounts(counts, counted.classes, spanS, stepS);
    await drawRsam(rsam, amplitudes);
  }

  const spanChoice = labelled(
    "Epicentres of the last",
    select(spans, days, (value) => go({ days: value })),
  );
  const cards = [
    verdicts,
    alertCard,
    card(null, 4, controls(spanChoice, until), map),
    card("Depths", 4, sections),
    card("Latest events", 4, list),
    card("Events by class", 4, counts),
    card("RSAM, last 24 hours", 4, rsam),
    card("Stations", 4, tiles),
  ];
  return { cards, refresh };
}
