// A drum record: rows of equal length, with the events marked.

import { fill, h, strokeEnvelope, surface, themeColour } from "../dom.js";
import { t } from "../language.js";
import { clock, seconds } from "../time.js";
import { classColour, eventLink } from "./classes.js";

export const ROWS = 24;
const MARGIN_PX = 44;
const NOISE_ROWS = 0.12;
const CLIP_ROWS = 2.5;

function typicalSwing({ low, high }) {
  const swings = low.flatMap((value, column) =>
    value == null ? [] : [Math.max(high[column], -value)],
  );
  return swings.sort((a, b) => a - b)[swings.length >> 1] || 1;
}

/** `onTime` is told the instant that was clicked. */
export function helicorder(onTime) {
  const [canvas, marks] = [h("canvas"), h("div")];
  let timeAt = null;
  canvas.addEventListener(
    "click",
    (event) => timeAt && onTime(timeAt(event.offsetX, event.offsetY)),
  );

  function draw(envelope, events, gain) {
    const { pen, width, height } = surface(canvas);
    const perRow = envelope.low.length / ROWS;
    const [startS, rowS] = [seconds(envelope.start), perRow * envelope.step_s];
    const [rowPx, spanPx] = [height / (ROWS + 2), width - MARGIN_PX];
    const scale = (gain * NOISE_ROWS) / typicalSwing(envelope);
    const middle = (row) => (row + 1.5) * rowPx;
    for (let row = 0; row < ROWS; row++) {
      const first = row * perRow;
      const x = (column) => MARGIN_PX + ((column - first) / perRow) * spanPx;
      const y = (value) =>
        middle(row) - rowPx * Math.max(Math.min(value * scale, CLIP_ROWS), -CLIP_ROWS);
      pen.fillText(clock(startS + row * rowS).slice(11, 16), 0, middle(row) + 4);
      pen.strokeStyle = themeColour(row % 2 ? "p" : "ink");
      pen.lineWidth = 0.7;
      strokeEnvelope(pen, envelope, [first, first + perRow], x, y);
    }
    timeAt = (x, y) =>
      startS + (Math.round(y / rowPx - 1.5) + Math.max(x - MARGIN_PX, 0) / spanPx) * rowS;
    const mark = (event) => {
      const rows = (seconds(event.time) - startS) / rowS;
      const place = `left: ${MARGIN_PX + (rows % 1) * spanPx}px; top: ${middle(Math.floor(rows))}px`;
      const style = `${place}; --colour: ${classColour(event.class)}`;
      return h(
        "a",
        { class: "class", href: eventLink(event), style, title: clock(event.time) },
        t(event.class ?? "unknown"),
      );
    };
    fill(marks, events.map(mark));
  }
  return { element: h("div", { class: "helicorder" }, canvas, marks), draw };
}
