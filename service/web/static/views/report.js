// The shift report.

import { download, getText } from "../api.js";
import { button, card, controls, fill, h, input, labelled, select } from "../dom.js";
import { preferences, t } from "../language.js";
import { fromClock, iso, toClockInput } from "../time.js";

const FILES = { text: "report.txt", html: "report.html", csv: "report.csv" };

export function reportView(_, { query, go }) {
  const wanted = { hours: query.hours ?? 6, start: query.start, language: preferences.language };
  const text = h("pre");
  const periods = [6, 24].map((hours) => [hours, t("{} h", hours)]);
  const setStart = (value) => go({ start: value && iso(fromClock(value)) });
  const choices = controls(
    labelled(
      "Period",
      select(periods, wanted.hours, (hours) => go({ hours })),
    ),
    labelled("From", input("datetime-local", toClockInput(query.start), setStart)),
    Object.entries(FILES).map(([format, name]) =>
      button(name, () => download("report", { ...wanted, format }, name)),
    ),
  );
  const refresh = async () => fill(text, await getText("report", wanted));
  return { cards: [card("Report", 12, choices, text)], refresh };
}
