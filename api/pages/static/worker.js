// Serves the blank entry form that entry.js put by, when the signal is gone or weak or a proxy finds no server.
// No advice is ever served from here.
const PATIENCE = 4000; // milliseconds
const STATIC = new URL(".", location).pathname;

addEventListener("install", () => skipWaiting());
addEventListener("activate", (event) => event.waitUntil(clients.claim()));

addEventListener("fetch", (event) => {
  const { method, url, mode } = event.request;
  const path = new URL(url).pathname;
  if (method !== "GET" || !(path.startsWith(STATIC) || (mode === "navigate" && path.endsWith("/entry")))) return;
  event.respondWith(liveOrKept(event.request));
});

async function liveOrKept(request) {
  const kept = await caches.match(request.url, { ignoreSearch: true });
  if (!kept) return fetch(request);
  const live = fetch(request).then((response) => (response.status >= 500 ? kept : response), () => kept);
  return Promise.race([live, new Promise((resolve) => setTimeout(resolve, PATIENCE, kept))]);
}
