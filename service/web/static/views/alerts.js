// Alerts, open and past, and the state of the periodic job.

import { get, send } from "../api.js";
import { button, card, controls, fill, h, muted, table } from "../dom.js";
import { preferences, t } from "../language.js";
import { alertList } from "../parts/alert-list.js";
import { clock } from "../time.js";

const PAST_ALERTS = 50;

export function alertsView() {
  const [list, jobs, sent] = [
    h("div"),
    h("div", { class: "scroll" }),
    h("span", { class: "muted" }),
  ];

  async function refresh() {
    const { alerts } = await get("alerts", {
      language: preferences.language,
      resolved: PAST_ALERTS,
    });
    fill(list, alerts.length ? alertList(alerts, refresh) : muted(t("No alerts")));
    const status = await get("status");
    const row = (job) => [
      t(job.step),
      t(job.status),
      clock(job.started, 16),
      h("td", { class: "wrap" }, job.message),
    ];
    fill(jobs, table(["Step", "Status", "Time", "Result"], status.jobs.map(row)));
  }

  async function sendTest() {
    const { destinations } = await send("POST", "alerts/test", {}, false);
    fill(sent, t("Queued. Destinations: {}", destinations));
  }

  const cards = [
    card("Alerts", 12, list, controls(button("Send a test message", sendTest), sent)),
    card("Periodic job", 12, jobs),
  ];
  return { cards, refresh };
}
