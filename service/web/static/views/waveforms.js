// One channel: helicorder, spectrogram and SSAM.

import { get } from "../api.js";
import { card, controls, fill, h, input, labelled, muted, select } from "../dom.js";
import { t } from "../language.js";
import { filterChoice, filterParameters } from "../parts/filters.js";
import { helicorder, ROWS } from "../parts/helicorder.js";
import { axis, colourBar, plot, plotBox } from "../parts/plot.js";
import { clock, fromClock, HOUR_S, iso, presentS, seconds, toClockInput } from "../time.js";

const HOURS = [2, 6, 12, 24];
const GAINS = [0.25, 0.5, 1, 2, 4];
const COLUMNS_PER_ROW = 1200;
const SPECTROGRAM_S = 300;
const LEAST_REFRESH_S = 10;

function heatmap(box, { x, y, z }, unit, yaxis) {
  const trace = {
    type: "heatmap",
    x,
    y,
    z,
    colorscale: "Viridis",
    colorbar: colourBar(unit),
    hoverongaps: false,
  };
  return plot(box, [trace], {
    xaxis: axis("", { type: "date" }),
    yaxis: axis(t("Frequency (Hz)"), yaxis),
    uirevision: x[0],
  });
}

async function drawSpectrogram(box, stream, endS) {
  const picture = await get("spectrogram", {
    stream,
    start: iso(endS - SPECTROGRAM_S),
    end: iso(endS),
  });
  const x = (picture.power_db[0] ?? []).map((_, step) =>
    clock(seconds(picture.start) + step * picture.step_s, 23),
  );
  return heatmap(box, { x, y: picture.frequencies_hz, z: picture.power_db }, "dB", {});
}

async function drawSsam(box, span) {
  const { bands_hz: bands, times, ssam_counts: values } = await get("ssam", span);
  // A cell for every minute, so that gaps stay empty.
  const byMinute = new Map(times.map((time, row) => [seconds(time), values[row]]));
  const [firstS, lastS] = [times[0], times.at(-1)].map(seconds);
  const minutes = Array.from(
    { length: (lastS - firstS) / 60 + 1 || 0 },
    (_, step) => firstS + 60 * step,
  );
  const z = bands.map((_, band) => minutes.map((timeS) => Math.log10(byMinute.get(timeS)?.[band])));
  const x = minutes.length ? [...minutes, lastS + 60].map((timeS) => clock(timeS)) : [];
  return heatmap(
    box,
    { x, y: [bands[0][0], ...bands.map((band) => band[1])], z },
    t("log₁₀ counts"),
    { type: "log", dtick: "D2" },
  );
}

export function waveformsView(_, { query, go }) {
  const hours = HOURS.includes(Number(query.hours)) ? Number(query.hours) : HOURS[0];
  const gain = Number(query.gain) || 1;
  const [choices, spectrogram, ssam] = [controls(), plotBox(), plotBox()];
  let [stream, clickedS, drawnAtMs] = [null, null, -Infinity];
  const drum = helicorder((timeS) =>
    drawSpectrogram(spectrogram, stream, (clickedS = timeS + SPECTROGRAM_S / 2)),
  );

  async function chooseStream(endS) {
    const { streams } = await get("streams", { start: iso(endS - hours * HOUR_S), end: iso(endS) });
    const verticals = streams.filter((name) => name.endsWith("Z"));
    const ofStation = [...verticals, ...streams].find(
      (name) => name.split(".")[1] === query.station,
    );
    stream = query.stream ?? ofStation ?? verticals[0] ?? streams[0];
    fill(
      choices,
      stream &&
        labelled(
          "Channel",
          select(
            streams.map((name) => [name, name]),
            stream,
            (value) => go({ stream: value }),
          ),
        ),
      labelled(
        "Span",
        select(
          HOURS.map((value) => [value, t("{} h", value)]),
          hours,
          (value) => go({ hours: value }),
        ),
      ),
      labelled(
        "To",
        input("datetime-local", toClockInput(query.end), (value) =>
          go({ end: value && iso(fromClock(value)) }),
        ),
      ),
      filterChoice(query.band, (band) => go({ band })),
      labelled(
        "Gain",
        select(
          GAINS.map((value) => [value, `×${value}`]),
          gain,
          (value) => go({ gain: value }),
        ),
      ),
      !stream && muted(t("The archive has no waveforms for this span.")),
    );
  }

  async function refresh() {
    if (performance.now() - drawnAtMs < 1000 * LEAST_REFRESH_S) return;
    const nowS = query.end ? seconds(query.end) : presentS(await get("status"));
    if (!stream) await chooseStream(nowS);
    if (!stream) return;
    const rowS = (hours * HOUR_S) / ROWS;
    const endS = Math.ceil(nowS / rowS) * rowS;
    const span = { start: iso(endS - hours * HOUR_S), end: iso(endS) };
    const [envelope, { events }] = await Promise.all([
      get("waveform", {
        stream,
        ...span,
        ...filterParameters(query.band),
        columns: ROWS * COLUMNS_PER_ROW,
      }),
      get("events", { ...span, limit: 500 }),
    ]);
    drum.draw(envelope, events, gain);
    await drawSpectrogram(spectrogram, stream, clickedS ?? nowS);
    await drawSsam(ssam, { stream, ...span });
    drawnAtMs = performance.now();
  }

  const hint = h(
    "p",
    { class: "muted" },
    t("Click the record for its spectrogram there, or a mark for its event."),
  );
  const cards = [
    card(null, 12, choices, drum.element, hint),
    card("Spectrogram", 6, spectrogram),
    card("SSAM", 6, ssam),
  ];
  return { cards, refresh };
}
