// The catalogue, a page at a time. The daemon filters and sorts, so its size does not matter here.

import { download, get } from "../api.js";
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
import { CLASSES, classTag, magnitudeText, placeText, timeCell } from "../parts/classes.js";
import { fromClock, iso, toClockInput } from "../time.js";

const PAGE_LENGTH = 50;

function rowOf(event) {
  const relocated = ["relocated", "tomographic"].includes(event.kind);
  return [
    timeCell(event),
    classTag(event.class),
    magnitudeText(event),
    fixed(event.depth_km, 2),
    placeText(event.single_event) ?? t("unlocated"),
    relocated ? `${placeText(event)} (${event.method})` : null,
    fixed(event.rms_s, 2),
    event.phase_count,
    t(event.reviewed && event.status === "final" ? "reviewed" : event.status),
  ];
}

export function catalogueView(_, { query, go }) {
  const { offset: offsetText, ...selection } = query;
  const offset = Number(offsetText ?? 0);
  const narrow =
    (name, convert = (value) => value) =>
    (value) =>
      go({ [name]: value && convert(value), offset: null });
  const time = (name) =>
    input(
      "datetime-local",
      toClockInput(query[name]),
      narrow(name, (value) => iso(fromClock(value))),
    );
  const number = (name) => input("number", query[name], narrow(name), { step: "any" });
  const options = (all, values) => [
    ["", t(all)],
    ...[...new Set(values)].filter(Boolean).map((value) => [value, t(value)]),
  ];
  const filters = controls(
    labelled("From", time("start")),
    labelled("To", time("end")),
    labelled(
      "Class",
      select(options("all", [...CLASSES, query.class]), query.class, narrow("class")),
    ),
    labelled("Least size", number("min_magnitude")),
    labelled("Greatest depth (km)", number("max_depth_km")),
    labelled(
      "Status",
      select(
        options("listed", ["provisional", "rejected", "withdrawn"]),
        query.status,
        narrow("status"),
      ),
    ),
    button("Download CSV", () => download("events.csv", selection, "events.csv")),
  );

  function sorter(title, sort) {
    const current = (query.sort ?? "time") === sort;
    const ascending = current && query.order === "asc";
    const onclick = () => go({ sort, order: current && !ascending ? "asc" : "desc", offset: null });
    return h("button", { onclick }, t(title), current && (ascending ? " ▲" : " ▼"));
  }

  const [list, pager] = [h("div", { class: "scroll" }), controls()];
  async function refresh() {
    const { events, next_offset: next } = await get("events", {
      ...selection,
      offset,
      limit: PAGE_LENGTH,
    });
    const sorters = [
      sorter("Time", "time"),
      sorter("Class", "class"),
      sorter("Size", "magnitude"),
      sorter("Depth (km)", "depth_km"),
    ];
    const headings = [...sorters, "Located alone", "Relocated", "RMS (s)", "Picks", "Status"];
    fill(list, events.length ? table(headings, events.map(rowOf)) : muted(t("No events match.")));
    fill(
      pager,
      button("Previous", () => go({ offset: Math.max(offset - PAGE_LENGTH, 0) }), {
        disabled: offset === 0,
      }),
      events.length > 0 && `${offset + 1}–${offset + events.length}`,
      button("Next", () => go({ offset: next }), { disabled: next == null }),
    );
  }
  return { cards: [card("Catalogue", 12, filters, pager, list)], refresh };
}
