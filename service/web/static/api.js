// Requests to the daemon. The token stays in this browser, and travels only in a header.

import { button, h, labelled, muted } from "./dom.js";
import { t } from "./language.js";

const RECONNECT_MS = 2000;
// The server says something every 15 s, so a stream this quiet has lost its link without a word.
const STALLED_MS = 45000;
let asking = null;

function askForToken() {
  asking ??= new Promise((resolve, reject) => {
    const token = h("input", { type: "password", name: "token", required: true });
    const author = h("input", { name: "author", maxlength: 80, value: localStorage.author });
    const onclose = () => {
      dialog.remove();
      asking = null;
      if (dialog.returnValue !== "ok") return reject(new Error(t("That needs the token.")));
      Object.assign(localStorage, { token: token.value.trim(), author: author.value.trim() });
      resolve();
    };
    const form = h(
      "form",
      { method: "dialog" },
      h("h2", {}, t("Sign in")),
      muted(t("The token is in the file named token in Kawah's data folder.")),
      labelled("Token", token),
      labelled("Your name, for the history", author),
      h("button", { value: "ok" }, t("Sign in")),
      " ",
      button("Cancel", () => dialog.close()),
    );
    const dialog = document.body.appendChild(h("dialog", { onclose }, form));
    dialog.showModal();
  });
  return asking;
}

export function queryOf(parameters) {
  const given = Object.entries(parameters).filter(([, value]) => value != null && value !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

async function request(path, options = {}) {
  for (;;) {
    const token = encodeURI(localStorage.token ?? "");
    const headers = token ? { Authorization: `Bearer ${token}` } : {};
    const response = await fetch(`api/${path}`, { ...options, headers });
    if (response.ok) return response;
    if (response.status !== 401) {
      const { error } = await response.json().catch(() => ({}));
      throw new Error(error ?? response.statusText);
    }
    await askForToken();
  }
}

export async function get(path, parameters = {}) {
  return (await request(path + queryOf(parameters))).json();
}

export async function getText(path, parameters) {
  return (await request(path + queryOf(parameters))).text();
}

/** With `signed`, the change is put down to the name given at sign-in. */
export async function send(method, path, body = {}, signed = true) {
  if (!localStorage.token) await askForToken();
  const author = (signed && localStorage.author) || undefined;
  return (await request(path, { method, body: JSON.stringify({ ...body, author }) })).json();
}

export async function download(path, parameters, name) {
  const href = URL.createObjectURL(await (await request(path + queryOf(parameters))).blob());
  h("a", { href, download: name }).click();
  URL.revokeObjectURL(href);
}

/** Follow the server's events for ever. EventSource cannot send the token, so this reads them. */
export async function follow(onNews, onLink) {
  for (;;) {
    const link = new AbortController();
    const watch = () => setTimeout(() => link.abort(), STALLED_MS);
    let watchdog = watch();
    try {
      const reader = (await request("stream", { signal: link.signal })).body
        .pipeThrough(new TextDecoderStream())
        .getReader();
      onLink(true);
      for (let part = await reader.read(); !part.done; part = await reader.read()) {
        clearTimeout(watchdog);
        watchdog = watch();
        if (part.value.includes("event:")) onNews();
      }
    } catch {
      // The banner says so, and the next round tries again.
    }
    clearTimeout(watchdog);
    onLink(false);
    await new Promise((resolve) => setTimeout(resolve, RECONNECT_MS));
  }
}
