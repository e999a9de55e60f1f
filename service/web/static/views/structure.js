// Stored models, the change map, and Vp/Vs through time.

import { download, get, send } from "../api.js";
import {
  button,
  card,
  controls,
  fill,
  fixed,
  h,
  input,
  labelled,
  muted,
  select,
  table,
} from "../dom.js";
import { t } from "../language.js";
import { placeText } from "../parts/classes.js";
import { colouring, drawSection, drawSlice, VARIABLES } from "../parts/cuts.js";
import { axis, plain, plot, plotBox } from "../parts/plot.js";
import { changeText, changeVerdict, fluidText } from "../parts/verdict.js";
import { clock, seconds } from "../time.js";

const CHANGE_MAP = "change";

/** A slice and a section of one grid. Two clicks on the slice draw the section's line. */
function gridViewer() {
  const [choices, sliceBox, sectionBox] = [controls(), plotBox("tall"), plotBox("tall")];
  const state = {
    name: null,
    variable: null,
    slice: null,
    line: null,
    stations: [],
    firstClick: null,
  };
  const path = () => `models/${encodeURIComponent(state.name)}`;

  async function draw() {
    const { slice, line, variable } = state;
    const [[fromLatitude, fromLongitude], [toLatitude, toLongitude]] = line;
    const ends = {
      from_latitude: fromLatitude,
      from_longitude: fromLongitude,
      to_latitude: toLatitude,
      to_longitude: toLongitude,
    };
    const section = await get(`${path()}/section`, ends);
    const [colours, isNew] = [colouring(variable, slice, section), !sliceBox.data];
    await drawSlice(sliceBox, slice, colours, state.stations, line);
    if (isNew) sliceBox.on?.("plotly_click", ({ points: [point] }) => addEnd([point.y, point.x]));
    await drawSection(sectionBox, section, colours);
  }

  function addEnd(end) {
    if (state.firstClick) state.line = [state.firstClick, end];
    state.firstClick = state.firstClick ? null : end;
    if (!state.firstClick) draw();
  }

  async function load(depthKm) {
    const slice = (state.slice = await get(`${path()}/slice`, { depth_km: depthKm }));
    const { latitudes, longitudes, depths_km: depths } = slice;
    const offered = Object.entries(VARIABLES).filter(([name]) => name in slice.values);
    const middle = latitudes[latitudes.length >> 1];
    state.variable ??= offered[0][0];
    state.line ??= [
      [middle, longitudes[1]],
      [middle, longitudes.at(-2)],
    ];
    const setVariable = (value) => ((state.variable = value), draw());
    const slider = input("range", depths.indexOf(slice.depth_km), (level) => load(depths[level]), {
      min: 0,
      max: depths.length - 1,
    });
    slider.value = depths.indexOf(slice.depth_km);
    fill(
      choices,
      offered.length > 1 &&
        select(
          offered.map(([name, title]) => [name, t(title)]),
          state.variable,
          setVariable,
        ),
      labelled("Depth (km)", [slider, h("span", {}, fixed(slice.depth_km, 1))]),
      button("NetCDF", () => download(`${path()}/grid.nc`, {}, `${state.name}.nc`)),
      muted(t("Grey is not resolved. Click two points to draw a section.")),
    );
    await draw();
  }

  const show = (name, stations, depthKm) => (
    Object.assign(state, { name, stations }),
    load(depthKm)
  );
  return { choices, sliceBox, sectionBox, show };
}

function changeSummary(changes) {
  const [, headline, detail] = changeVerdict(changes);
  const row = (region) => [
    placeText(region),
    changeText(region),
    h("td", { class: "wrap" }, fluidText(region)),
  ];
  const { regions = [], notes = [] } = changes.result ?? {};
  return [
    h("p", {}, h("strong", {}, headline), ` · ${detail}`),
    changes.tested && muted(t("Last tested {}", clock(changes.tested, 16))),
    regions.length > 0 &&
      h(
        "div",
        { class: "scroll" },
        table(["Place", "Change in Vp/Vs", "Reading"], regions.map(row)),
      ),
    notes.filter((note) => note !== detail).map(muted),
  ];
}

function drawSeries(box, series) {
  const traces = series.map(({ name, points }) => ({
    name: plain(name),
    x: points.map((point) => clock((seconds(point.start) + seconds(point.end)) / 2)),
    y: points.map((point) => point.vp_vs),
    error_y: { array: points.map((point) => point.error), thickness: 1, width: 2 },
    mode: "lines+markers",
  }));
  const xaxis = axis(series.length ? "" : t("No data yet"), {
    type: "date",
    showticklabels: series.length > 0,
  });
  return plot(box, traces, { showlegend: true, xaxis, yaxis: axis("Vp/Vs ± 68 %") });
}

function modelTable({ models, live }, choose) {
  const status = (name) => {
    if (name !== live.name) return button("Pin", () => choose({ name, pinned: true }));
    return live.pinned
      ? [t("live, pinned"), button("Unpin", () => choose({ name, pinned: false }))]
      : t("live");
  };
  const row = (model) => [
    model.name,
    model.kind.toUpperCase(),
    clock(model.created, 16),
    status(model.name),
  ];
  return table(
    ["Model", "Kind", "Time", "Live location"],
    [...models.map(row), [t("From the settings"), "1D", null, status(null)]],
  );
}

export function structureView(_, { query, go }) {
  const [summary, series, list] = [h("div"), plotBox(), h("div", { class: "scroll short" })];
  const [change, model, about] = [gridViewer(), gridViewer(), h("div")];
  const changeCards = [
    card("Change map", 6, change.choices, change.sliceBox),
    card("Section", 6, change.sectionBox),
  ];
  const modelCards = [
    card("3-D model", 6, about, model.choices, model.sliceBox),
    card("Section", 6, model.sectionBox),
  ];
  const reveal = (cards, visible) => cards.forEach((each) => (each.hidden = !visible));
  const shown = {};
  reveal([...changeCards, ...modelCards], false);

  async function refresh() {
    const [changes, stored, { stations }] = await Promise.all([
      get("changes"),
      get("models"),
      get("stations"),
    ]);
    const grids = stored.models.filter((each) => each.kind === "3d");
    const grid = grids.find((each) => each.name === query.model) ?? grids[0];
    fill(summary, changeSummary(changes));
    fill(
      list,
      modelTable(stored, (choice) => send("PUT", "models/live", choice, false).then(refresh)),
    );
    reveal(changeCards, changes.has_map);
    reveal(modelCards, grid);
    await drawSeries(series, changes.series);
    if (changes.has_map && shown.tested !== changes.tested)
      await change.show(CHANGE_MAP, stations, changes.alarm?.depth_km);
    if (grid && shown.model !== grid.name) {
      const options = grids.map((each) => [each.name, `${clock(each.created, 16)} ${each.name}`]);
      fill(
        about,
        select(options, grid.name, (name) => go({ model: name })),
        muted(grid.summary.verdict),
      );
      await model.show(grid.name, stations);
    }
    Object.assign(shown, { tested: changes.tested, model: grid?.name });
  }

  const cards = [
    card("Has Vp/Vs changed?", 6, summary),
    card("Vp/Vs through time", 6, series),
    changeCards,
    modelCards,
    card("Models", 12, list),
  ];
  return { cards, refresh };
}
