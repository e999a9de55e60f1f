import { labelled, select } from "../dom.js";
import { t } from "../language.js";

const BANDS = ["1-20", "0.5-5", "2-10", "5-40", "0.1-1"];

export function filterChoice(band, onchange) {
  const options = [
    ...BANDS.map((value) => [value, `${value.replace("-", "–")} Hz`]),
    ["none", t("none")],
  ];
  return labelled("Filter", select(options, band ?? BANDS[0], onchange));
}

/** The band as the daemon takes it. */
export function filterParameters(band = BANDS[0]) {
  const [low, high] = BANDS.includes(band) ? band.split("-") : [];
  return { low_hz: low, high_hz: high };
}
