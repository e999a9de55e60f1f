// The page is written in English, and each English phrase is the key to its translation.

import { INDONESIAN } from "./indonesian.js";

export const preferences = { language: "en", zone: "UTC" };

/** The phrase in the chosen language, with its `{}` marks filled in order. */
export function t(phrase, ...values) {
  const known = preferences.language === "id" && Object.hasOwn(INDONESIAN, phrase);
  return (known ? INDONESIAN[phrase] : phrase).replace(/\{\}/g, () => values.shift());
}
