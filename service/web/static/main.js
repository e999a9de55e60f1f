// The frame: the header, the choice of view, and keeping the view fresh.
//
// A view is a function of (site, route) that gives its cards and a `refresh` function. `route` has
// the address's `id` and `query`, and `go(changes)` to open the view again with others.

import { follow, get, queryOf } from "./api.js";
import { fill, h, notify, select } from "./dom.js";
import { preferences, t } from "./language.js";
import { releasePlots } from "./parts/plot.js";
import { alertsView } from "./views/alerts.js";
import { catalogueView } from "./views/catalogue.js";
import { eventView } from "./views/event.js";
import { overviewView } from "./views/overview.js";
import { reportView } from "./views/report.js";
import { structureView } from "./views/structure.js";
import { waveformsView } from "./views/waveforms.js";

const VIEWS = new Map([
  ["", [overviewView, "Overview"]],
  ["waveforms", [waveformsView, "Waveforms"]],
  ["catalogue", [catalogueView, "Catalogue"]],
  ["structure", [structureView, "Structure"]],
  ["alerts", [alertsView, "Alerts"]],
  ["report", [reportView, "Report"]],
  ["event", [eventView]],
]);
const REFRESH_MS = 15000;
const LEAST_PAUSE_MS = 1500;

let refresh = () => {};

/** Runs one call at a time, with a pause between: a swarm then costs no more than a trickle. */
function paced(work) {
  let [state, hasFailed] = ["idle", false];
  return async () => {
    if (state !== "idle") return void (state = "wanted");
    do {
      state = "running";
      try {
        await work();
        // Nobody is at a wall screen to clear away a failure that has passed.
        if (hasFailed) notify(null);
        hasFailed = false;
      } catch (error) {
        hasFailed = true;
        showFailure(error);
      }
      await new Promise((resolve) => setTimeout(resolve, LEAST_PAUSE_MS));
    } while (state === "wanted");
    state = "idle";
  };
}

function showFailure(error) {
  const unreachable = error instanceof TypeError && /fetch|network|load/i.test(error.message);
  notify(unreachable ? t("No contact with Kawah. What you see may be old.") : error.message);
}

function choose(name) {
  return (value) => {
    localStorage[name] = value;
    open();
  };
}

function drawHeader(current) {
  const links = [...VIEWS].filter(([, [, title]]) => title);
  const link = ([name, [, title]]) =>
    h("a", { href: `#/${name}`, "aria-current": name === current && "page" }, t(title));
  const zones = [
    ["utc", "UTC"],
    ["local", site.time_zone],
  ];
  const languages = [
    ["en", "English"],
    ["id", "Bahasa Indonesia"],
  ];
  const named = (element, name) => Object.assign(element, { ariaLabel: t(name) });
  fill(
    document.querySelector("header"),
    h("img", { src: "static/icon.svg", alt: "Kawah" }),
    h("h1", {}, site.name),
    site.simulated && h("span", { class: "tag" }, t("Simulated data")),
    h("nav", {}, links.map(link)),
    site.time_zone !== "UTC" &&
      named(select(zones, localStorage.zone, choose("zone")), "Time zone"),
    named(select(languages, preferences.language, choose("language")), "Language"),
  );
}

function open() {
  preferences.language = localStorage.language ?? site.language;
  preferences.zone = localStorage.zone === "local" ? site.time_zone : "UTC";
  document.documentElement.lang = preferences.language;
  const [path, search] = location.hash.slice(2).split("?");
  const [name, id = ""] = path.split("/");
  const query = Object.fromEntries(new URLSearchParams(search));
  const go = (changes) => (location.hash = `#/${path}${queryOf({ ...query, ...changes })}`);
  const [build] = VIEWS.get(name) ?? VIEWS.get("");
  const view = build(site, { id: decodeURIComponent(id), query, go });
  const page = h("div", { class: "view" }, view.cards);
  notify(null);
  drawHeader(name);
  releasePlots();
  fill(document.querySelector("main"), page);
  refresh = paced(async () => page.isConnected && view.refresh());
  refresh();
}

/** Calls `work` within the least pause, once for however many calls come meanwhile. */
function soon(work) {
  let timer = null;
  const fire = () => ((timer = null), work());
  return () => (timer ??= setTimeout(fire, Math.random() * LEAST_PAUSE_MS));
}

function onLink(connected) {
  notify(connected ? null : t("No contact with Kawah. What you see may be old."));
  if (connected) refresh();
}

addEventListener("unhandledrejection", (event) => showFailure(event.reason));
const site = await get("site");
document.title = `${site.name} · Kawah`;
addEventListener("hashchange", open);
open();
// Every viewer hears news at the same moment, so each waits a little before it asks for more.
follow(
  soon(() => refresh()),
  onLink,
);
setInterval(() => document.hidden || refresh(), REFRESH_MS);
