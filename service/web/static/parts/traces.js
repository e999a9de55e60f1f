// An event's traces, with picks that can be dragged, added and deleted.

import {
  button,
  controls,
  fill,
  h,
  labelled,
  muted,
  select,
  signed,
  strokeEnvelope,
  surface,
  themeColour,
} from "../dom.js";
import { t } from "../language.js";
import { clock, iso, seconds } from "../time.js";

const ZOOM = 1.6;
const NUDGE_S = 0.01;
const LEAST_DRAG_PX = 2;
const TICKS_S = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60];

/** `onPicks` is given the whole new list of picks after each change. */
export function traceEditor(onPicks, ...moreControls) {
  const rows = h("div", { class: "traces" });
  const state = { picks: [], traces: [], window: null, adding: "", components: "vertical" };
  const share = (timeS) => (timeS - state.window[0]) / (state.window[1] - state.window[0]);
  const percent = (timeS) => `${100 * share(timeS)}%`;

  function timeAt(lane, clientX) {
    const { left, width } = lane.getBoundingClientRect();
    return state.window[0] + ((clientX - left) / width) * (state.window[1] - state.window[0]);
  }

  function put(pick, timeS) {
    const others = state.picks.filter(
      (old) => old.station !== pick.station || old.phase !== pick.phase,
    );
    onPicks(timeS == null ? others : [...others, { ...pick, time: iso(timeS) }]);
  }

  function marker(pick) {
    let [timeS, grabbedX] = [seconds(pick.time), null];
    const moveTo = (newS) => (element.style.left = percent((timeS = newS)));
    const residual = pick.residual_s == null ? "" : ` ${signed(pick.residual_s, 2)}`;
    const keys = {
      ArrowLeft: () => moveTo(timeS - NUDGE_S),
      ArrowRight: () => moveTo(timeS + NUDGE_S),
      Enter: () => put(pick, timeS),
      Delete: () => put(pick, null),
    };
    const attributes = {
      class: `pick ${pick.phase} ${pick.weight === 0 ? "unused" : ""}`,
      style: `left: ${percent(timeS)}`,
      "aria-label": `${pick.station} ${pick.phase}`,
      onpointerdown: (event) => {
        grabbedX = event.clientX;
        element.setPointerCapture(event.pointerId);
      },
      onpointermove: (event) => {
        if (grabbedX == null) return;
        const lane = element.parentNode;
        moveTo(seconds(pick.time) + timeAt(lane, event.clientX) - timeAt(lane, grabbedX));
      },
      onpointerup: (event) => {
        if (grabbedX != null && Math.abs(event.clientX - grabbedX) >= LEAST_DRAG_PX)
          put(pick, timeS);
        grabbedX = null;
      },
      onclick: (event) => event.stopPropagation(),
      onkeydown: (event) => keys[event.key]?.(),
    };
    const element = h("button", attributes, h("span", {}, pick.phase + residual));
    const predicted =
      pick.residual_s != null &&
      h("div", { class: "predicted", style: `left: ${percent(timeS - pick.residual_s)}` });
    return [predicted, element];
  }

  function paint(canvas, trace) {
    const { pen, width, height } = surface(canvas);
    const startS = seconds(trace.start);
    const [first, last] = state.window.map((timeS) =>
      Math.max(Math.round((timeS - startS) / trace.step_s), 0),
    );
    const peak =
      Math.max(
        ...trace.high.slice(first, last),
        ...trace.low.slice(first, last).map((value) => -value),
      ) || 1;
    pen.fillText(trace.channel, width - 30, 11);
    pen.strokeStyle = themeColour("ink");
    pen.lineWidth = 0.8;
    const x = (column) => width * share(startS + column * trace.step_s);
    strokeEnvelope(
      pen,
      trace,
      [first, last + 1],
      x,
      (value) => height * (0.5 - (0.48 * value) / peak),
    );
  }

  function paintRuler(canvas) {
    const { pen, width, height } = surface(canvas);
    const [startS, endS] = state.window;
    const stepS = TICKS_S.find((step) => (width * step) / (endS - startS) > 80) ?? 120;
    for (let timeS = Math.ceil(startS / stepS) * stepS; timeS < endS; timeS += stepS) {
      pen.fillRect(width * share(timeS), 0, 1, height);
      pen.fillText(clock(timeS, stepS < 1 ? 21 : 19).slice(11), width * share(timeS) + 3, 12);
    }
  }

  function stationRow(traces, paints) {
    const { station, network, channel, distance_km: distanceKm } = traces[0];
    const canvases = (state.components === "all" ? traces : traces.slice(0, 1)).map((trace) => {
      const canvas = h("canvas");
      paints.push(() => paint(canvas, trace));
      return canvas;
    });
    const onclick = (event) =>
      state.adding &&
      put({ station, network, channel, phase: state.adding }, timeAt(lane, event.clientX));
    const picks = state.picks.filter((pick) => pick.station === station);
    const lane = h(
      "div",
      { class: "lane", onclick, "data-station": station },
      canvases,
      picks.map(marker),
    );
    const distance = distanceKm != null && h("small", {}, `${distanceKm.toFixed(1)} km`);
    return h("div", { class: "trace" }, h("div", { class: "trace-name" }, station, distance), lane);
  }

  function draw() {
    if (!state.traces.length)
      return fill(rows, muted(t("The archive has no waveforms for this span.")));
    const [ruler, paints, scrolled] = [h("canvas"), [], rows.scrollTop];
    const stations = [...new Set(state.traces.map((trace) => trace.station))];
    fill(
      rows,
      h(
        "div",
        { class: "trace ruler" },
        h("div", { class: "trace-name" }),
        h("div", { class: "lane" }, ruler),
      ),
      stations.map((station) =>
        stationRow(
          state.traces.filter((trace) => trace.station === station),
          paints,
        ),
      ),
    );
    rows.scrollTop = scrolled;
    paintRuler(ruler);
    paints.forEach((paintOne) => paintOne());
  }

  /** Scale the window about its first third, where the onsets are, and shift it by a share. */
  const reframe = (scale, shift) => () => {
    if (!state.window) return;
    const lengthS = state.window[1] - state.window[0];
    const startS = state.window[0] + lengthS * ((1 - scale) / 3 + shift);
    state.window = [startS, startS + lengthS * scale];
    draw();
  };
  const choice = (name, options) =>
    select(
      options.map(([value, text]) => [value, t(text)]),
      state[name],
      (value) => {
        state[name] = value;
        draw();
      },
    );
  const tools = controls(
    labelled(
      "A click adds",
      choice("adding", [
        ["", "nothing"],
        ["P", "P"],
        ["S", "S"],
      ]),
    ),
    labelled(
      "Channels",
      choice("components", [
        ["vertical", "vertical"],
        ["all", "all"],
      ]),
    ),
    moreControls,
    button("+", reframe(1 / ZOOM, 0), { title: t("Zoom in") }),
    button("−", reframe(ZOOM, 0), { title: t("Zoom out") }),
    button("◀", reframe(1, -0.25), { title: t("Earlier") }),
    button("▶", reframe(1, 0.25), { title: t("Later") }),
  );

  function show(picks, traces) {
    Object.assign(state, { picks, traces });
    if (traces.length) {
      const startS = seconds(traces[0].start);
      state.window ??= [startS, startS + traces[0].low.length * traces[0].step_s];
    }
    draw();
  }
  const hint = muted(
    t("Drag a pick to move it; the event is then located again. Dashes mark the computed times."),
  );
  return { elements: [tools, rows, hint], show, remove: (pick) => put(pick, null) };
}
