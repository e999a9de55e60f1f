// One event, and the analyst's tools.

import { get, send } from "../api.js";
import {
  button,
  card,
  controls,
  definitions,
  fill,
  fixed,
  h,
  input,
  labelled,
  muted,
  notify,
  table,
} from "../dom.js";
import { t } from "../language.js";
import { CLASSES, classTag, magnitudeText, placeText } from "../parts/classes.js";
import { drawEllipse, drawSpectrum, drawWadati } from "../parts/event-plots.js";
import { filterChoice, filterParameters } from "../parts/filters.js";
import { plotBox } from "../parts/plot.js";
import { traceEditor } from "../parts/traces.js";
import { clock } from "../time.js";

function summaryOf(event) {
  const measured = event.measurements ?? {};
  const errors =
    event.horizontal_error_km != null &&
    t(
      "± {} km across, ± {} km in depth",
      fixed(event.horizontal_error_km, 2),
      fixed(event.depth_error_km, 2),
    );
  const confidence =
    event.class_confidence != null && ` (${(100 * event.class_confidence).toFixed(0)} %)`;
  return [
    h(
      "h2",
      {},
      `${clock(event.time, 22)} `,
      event.status !== "final" && h("span", { class: "tag" }, t(event.status)),
    ),
    h("p", {}, classTag(event.class), confidence),
    muted(event.class_reason),
    definitions([
      ["Place", h("span", { id: "place" }, placeText(event) ?? t("unlocated"))],
      ["Error", errors || null],
      ["Size", magnitudeText(event)],
      ["RMS (s)", fixed(event.rms_s, 3)],
      ["Gap", fixed(event.gap_deg, 0, "°")],
      ["S−P", fixed(measured.s_minus_p_s, 2, "s")],
      ["Frequency (Hz)", fixed(measured.dominant_frequency_hz, 1)],
      ["Duration", fixed(measured.duration_s, 0, "s")],
      ["Origin", event.kind && `${t(event.kind)}, ${event.method}`],
      ["Model", event.model],
    ]),
  ];
}

function pickTable(picks, onRemove) {
  const remover = (pick) =>
    button("✕", () => onRemove(pick), {
      "aria-label": `${t("Delete")} ${pick.station} ${pick.phase}`,
    });
  const row = (pick) => [
    pick.station,
    pick.phase,
    clock(pick.time, 23).slice(11),
    fixed(pick.residual_s, 3),
    fixed(pick.weight, 2),
    remover(pick),
  ];
  return table(["Station", "Phase", "Time", "Residual (s)", "Weight", ""], picks.map(row));
}

function editText({ action, before, after }) {
  if (action === "note") return after;
  if (action !== "picks") return `${t(before ?? "unknown")} → ${t(after)}`;
  const names = (picks) =>
    picks
      .map((pick) => `${pick.station} ${pick.phase} ${clock(pick.time, 22).slice(17)}`)
      .join(", ") || "–";
  return before.length + after.length ? `${names(before)} → ${names(after)}` : t("located again");
}

function historyOf({ origins, edits }) {
  const originRow = (origin) => [
    (origin.preferred ? "★ " : "") + t(origin.kind),
    placeText(origin),
    fixed(origin.rms_s, 3),
    origin.model,
  ];
  const editRow = (edit) => [
    clock(edit.time, 16),
    edit.author,
    h("td", { class: "wrap" }, editText(edit)),
  ];
  return [
    edits.length > 0 && table(["Time", "Analyst", "Change"], edits.map(editRow).reverse()),
    table(["Origin", "Place", "RMS (s)", "Model"], origins.map(originRow).reverse()),
  ];
}

export function eventView(_, { id }) {
  const path = `events/${encodeURIComponent(id)}`;
  const [summary, actions] = [h("div"), h("div")];
  const [picks, history] = [0, 1].map(() => h("div", { class: "scroll short" }));
  const [spectrum, wadati, ellipse] = [plotBox(), plotBox(), plotBox()];
  const note = h("textarea", { rows: 2, maxlength: 10000, "aria-label": t("Note") });
  let [event, waveforms, band] = [null, null, undefined];

  const setPicks = (wanted) =>
    edit({
      revision: event.revision,
      picks: wanted.map(({ station, network, phase, time, channel }) => ({
        station,
        network,
        phase,
        time,
        channel,
      })),
    });
  const editor = traceEditor(
    setPicks,
    filterChoice(band, (value) => ((band = value), loadWaveforms().then(draw))),
  );

  async function loadWaveforms() {
    waveforms = await get(`${path}/waveforms`, filterParameters(band));
  }

  async function edit(changes) {
    try {
      event = await send("PATCH", path, changes);
      notify(null);
    } catch (error) {
      notify(error.message);
      event = await get(path);
    }
    await draw();
  }

  async function saveNote() {
    const text = note.value.trim();
    if (text) await edit({ note: text });
    if (event.edits.at(-1)?.after === text) note.value = "";
  }

  async function draw() {
    const rejected = event.status === "rejected";
    const classes = h(
      "datalist",
      { id: "classes" },
      CLASSES.map((value) => h("option", { value })),
    );
    const classInput = input("text", "", (value) => value && edit({ class: value }), {
      list: "classes",
      size: 10,
      placeholder: event.class,
    });
    fill(summary, summaryOf(event));
    fill(
      actions,
      controls(labelled("Class", classInput), classes),
      controls(
        button("Locate again", () => edit({ relocate: true })),
        button(rejected ? "Restore" : "Reject", () => edit({ rejected: !rejected })),
      ),
    );
    fill(picks, pickTable(event.picks, editor.remove));
    fill(history, historyOf(event));
    editor.show(event.picks, waveforms.traces);
    await Promise.all([
      drawSpectrum(spectrum, waveforms.spectrum),
      drawWadati(wadati, event.wadati),
      drawEllipse(ellipse, event.origins),
    ]);
  }

  /** Redraws only on a real change, so that it never takes a pick from under the analyst's hand. */
  async function refresh() {
    const latest = await get(path);
    if (event && latest.revision <= event.revision) return;
    await loadWaveforms();
    event = latest;
    await draw();
  }

  const cards = [
    card(null, 8, editor.elements),
    card(null, 4, summary, actions, note, button("Save the note", saveNote)),
    card("Spectrum", 4, spectrum),
    card("Wadati diagram", 4, wadati),
    card("Error ellipse", 4, ellipse),
    card("Picks", 6, picks),
    card("History", 6, history),
  ];
  return { cards, refresh };
}
