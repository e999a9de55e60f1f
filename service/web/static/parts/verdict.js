// The Vp/Vs test in a few words.

import { fixed, signed } from "../dom.js";
import { t } from "../language.js";

export function changeText(region) {
  return `${signed(region.vp_vs_change, 3)} ± ${fixed(region.vp_vs_change_error, 3)}`;
}

export function fluidText(region) {
  return t(
    region.vp_vs_change < 0 ? "consistent with gas or steam" : "consistent with water or melt",
  );
}

/** A tone, a headline and a detail. */
export function changeVerdict({ alarm, result }) {
  if (alarm) {
    const detail = t(
      "{} at {} km depth, {}",
      changeText(alarm),
      fixed(alarm.depth_km, 1),
      fluidText(alarm),
    );
    return ["bad", t("Changed"), detail];
  }
  if (!result) return ["", t("Not tested yet"), t("The test runs on a schedule.")];
  if (result.verdict === "insufficient_data") return ["", t("Insufficient data"), result.notes[0]];
  const smallest = fixed(result.smallest_detectable_change, 3);
  return [
    "good",
    t("Unchanged"),
    t("p = {}. A change of {} would have been seen.", result.p_value.toPrecision(2), smallest),
  ];
}
