import { send } from "../api.js";
import { button, h, muted } from "../dom.js";
import { t } from "../language.js";
import { clock } from "../time.js";

function stateOf(alert, onChange) {
  if (alert.resolved) return muted(t("Resolved {}", clock(alert.resolved, 16)));
  if (alert.acknowledged) return muted(t("Seen by {}", alert.acknowledged_by));
  return button("Acknowledge", () => send("POST", `alerts/${alert.id}/acknowledge`).then(onChange));
}

export function alertList(alerts, onChange) {
  return alerts.map((alert) =>
    h(
      "div",
      { class: `alert ${alert.category} ${alert.state}` },
      h(
        "div",
        {},
        h("a", { href: new URL(alert.link).hash }, h("strong", {}, alert.title)),
        h("span", { class: "muted" }, ` · ${clock(alert.fired, 16)}`),
        h("p", {}, alert.message),
      ),
      stateOf(alert, onChange),
    ),
  );
}
