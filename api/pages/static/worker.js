// Without a signal, serves the blank entry form that entry.js put by. No advice is ever served from here.
addEventListener("activate", (event) => event.waitUntil(clients.claim()));

addEventListener("fetch", (event) => {
  const { method, url } = event.request;
  if (method !== "GET" || !/^\/static\/|\/entry$/.test(new URL(url).pathname)) return;
  const kept = async () => (await caches.match(url, { ignoreSearch: true })) ?? Response.error();
  event.respondWith(fetch(event.request).catch(kept));
});
