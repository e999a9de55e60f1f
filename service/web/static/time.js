// Instants are seconds since 1970. They are shown in the chosen zone: UTC or the site's.

import { preferences, t } from "./language.js";

export const HOUR_S = 3600;
export const DAY_S = 86400;

const formatters = new Map();

export const seconds = (text) => Date.parse(text) / 1000;
export const iso = (timeS) => new Date(Math.round(timeS * 1000)).toISOString();

function offsetS(timeS) {
  const { zone } = preferences;
  if (zone === "UTC") return 0;
  if (!formatters.has(zone)) {
    const options = { timeZone: zone, dateStyle: "short", timeStyle: "medium" };
    formatters.set(zone, new Intl.DateTimeFormat("sv-SE", options));
  }
  const whole = Math.floor(timeS);
  return (
    seconds(
      `${formatters
        .get(zone)
        .format(whole * 1000)
        .replace(" ", "T")}Z`,
    ) - whole
  );
}

/** `YYYY-MM-DD hh:mm:ss.sss` on the chosen zone's clock, cut to a length. */
export function clock(time, length = 19) {
  const timeS = typeof time === "string" ? seconds(time) : time;
  return iso(timeS + offsetS(timeS))
    .replace("T", " ")
    .slice(0, length);
}

/** The instant of a `datetime-local` input's value. */
export function fromClock(text) {
  const asUtcS = seconds(`${text}Z`);
  return asUtcS - offsetS(asUtcS - offsetS(asUtcS));
}

export function toClockInput(time) {
  return time ? clock(time, 16).replace(" ", "T") : "";
}

export function duration(spanS) {
  if (spanS < 120) return t("{} s", Math.max(spanS, 0).toFixed(0));
  if (spanS < 2 * HOUR_S) return t("{} min", (spanS / 60).toFixed(0));
  if (spanS < 2 * DAY_S) return t("{} h", (spanS / HOUR_S).toFixed(0));
  return t("{} days", (spanS / DAY_S).toFixed(0));
}

/** Where live views end: now, unless all that the store has is older than a day. */
export function presentS(status) {
  const newestS = Math.max(
    ...[status.newest_data, status.newest_event].map((s) => seconds(s) || 0),
  );
  const nowS = seconds(status.time);
  return newestS && nowS - newestS > DAY_S ? newestS + 60 : nowS;
}
