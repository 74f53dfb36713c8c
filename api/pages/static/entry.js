// A technician's entry is written to the phone before it is sent, and stays there until its answer has been seen.
// It carries the moment it was made, so the server stores it once however often it arrives.

const ROOT = new URL("..", document.currentScript.src).pathname; // "/", or the sub-path and a slash
const PREFIX = `wearline${ROOT.slice(0, -1)}.entry.`; // each Wearline on a host keeps its own
const form = document.querySelector("form.entry");
const errorBox = document.getElementById("error");
const [sendButton, confirmButton] = ["send", "confirm"].map((id) => document.getElementById(id));
const sending = new Set();
let correcting = null; // the key of the kept entry that is in the form
let discarding = null; // of a waiting one, which takes a second press since it may yet be stored

const keptKeys = () => Object.keys(localStorage).filter((key) => key.startsWith(PREFIX)).sort();
const read = (key) => JSON.parse(localStorage.getItem(key));
const write = (key, entry) => localStorage.setItem(key, JSON.stringify(entry));

const parse = async (response) => new DOMParser().parseFromString(await response.text(), "text/html");

// Gives {answer, decision, url, page} if it was stored, {delay} if it may be later, and {refusal} if it will not be as
// it is. A refusal that only asks about a value has the code by which to confirm it. A delay `isOwn` if the server is
// there, so that other entries may get through.
async function send(entry) {
  const body = new URLSearchParams({ ...entry.fields, token: document.querySelector("[name=token]").value });
  try {
    const response = await fetch(entry.action, { method: "POST", body, signal: AbortSignal.timeout(15000) });
    const page = await parse(response);
    const [answer, error] = [page.getElementById("answer"), page.getElementById("error")?.textContent];
    if (answer) {
      const text = [...answer.children].slice(1).map((part) => part.textContent).join(". ").replaceAll("..", ".");
      return { answer: text, decision: answer.classList[1], url: response.url, page };
    }
    if (error && [404, 409, 422].includes(response.status)) return { refusal: error, code: page.getElementById("confirm")?.value };
    if (response.status === 413) return { refusal: error || "It is too large to send." };
    return { delay: error || "The server cannot be reached.", isOwn: ![429, 502, 503, 504].includes(response.status) };
  } catch (error) {
    return { delay: error.name === "TimeoutError" ? "The signal is too weak." : "There is no signal." };
  }
}

async function sendKept() {
  for (const key of keptKeys()) {
    const entry = read(key);
    if (!entry || entry.answer || entry.refusal || sending.has(key)) continue;
    sending.add(key);
    const { page, isOwn, ...outcome } = await send(entry);
    sending.delete(key);
    if (read(key)) write(key, { ...entry, ...outcome }); // unless it was thrown away meanwhile
    if (outcome.delay && !isOwn) break;
  }
  showKept();
}

function showKept() {
  const items = keptKeys().filter((key) => !sending.has(key) || read(key).delay).map((key) => {
    const entry = read(key);
    const item = Object.assign(document.createElement("li"), { className: entry.decision ?? "" });
    const waiting = `kept on this phone, with no answer yet. ${entry.delay ?? ""} It is sent when this page is open with a signal.`;
    const refused = key === correcting ? "being corrected below. It keeps the time at which it was made." : `not stored. ${entry.refusal}`;
    const state = entry.answer ?? (entry.refusal ? refused : waiting);
    item.append(Object.assign(document.createElement("div"), { textContent: `${entry.fields.asset}: ${state}` }));
    const offer = (label, action) => {
      const button = Object.assign(document.createElement("button"), { textContent: label, className: "second" });
      button.addEventListener("click", () => {
        action();
        showKept();
      });
      item.append(button);
    };
    const forget = () => localStorage.removeItem(key);
    if (entry.answer) {
      offer("Seen", forget);
      offer("Open, or undo", () => {
        forget();
        location.assign(entry.url);
      });
    } else if (key === correcting) {
      offer("Leave it for later", clearForm);
    } else if (entry.refusal) {
      if (entry.code) offer("Yes, that is right", () => {
        write(key, { action: entry.action, fields: { ...entry.fields, confirmed: entry.code } });
        sendKept();
      });
      if (form?.isConnected && form.getAttribute("action") === entry.action) offer("Correct it", () => correct(key));
      offer("Throw it away", forget);
    } else if (key === discarding) {
      offer("Keep it", () => (discarding = null));
      offer("Yes, throw it away", forget);
    } else {
      offer("Throw it away", () => (discarding = key));
    }
    return item;
  });
  document.getElementById("kept").replaceChildren(...items);
}

// The kept copy stays until the corrected one takes its place.
function correct(key) {
  for (const [name, value] of Object.entries(read(key).fields)) {
    if (form.elements[name] && name !== "confirmed") form.elements[name].value = value;
  }
  for (const part of form.querySelectorAll("details")) part.open = true;
  correcting = key;
  confirmButton.hidden = true;
  showLast();
}

function clearForm() {
  form.reset();
  correcting = null;
  confirmButton.hidden = errorBox.hidden = true;
  showLast();
}

// A correction mends the tag, or else the rest. With both changed it is another asset's entry, made now.
function isCorrectionOf(kept, fields) {
  const rest = Object.keys(fields).filter((name) => !["asset", "date"].includes(name));
  return fields.asset === kept.asset || rest.every((name) => fields[name] === kept[name]);
}

// The asset's last meter and readings, from the form as the server would fill it for that tag.
async function showLast() {
  const [tag, places] = [form.elements.asset.value, form.querySelectorAll("[data-last]")];
  for (const place of places) place.replaceChildren();
  if (!tag) return;
  const found = await fetch(`${form.getAttribute("action")}?${new URLSearchParams({ tag })}`).then(parse).catch(() => null);
  const filled = found?.querySelectorAll("[data-last]");
  if (filled?.length !== places.length || tag !== form.elements.asset.value) return;
  places.forEach((place, number) => place.replaceChildren(...filled[number].childNodes));
}

// The answer has come with the entry's own request. Asking for it again could lose it to a weak signal.
function showAnswer(page, url) {
  document.querySelector("main").replaceWith(page.querySelector("main"));
  document.title = page.title;
  history.pushState(null, "", url);
  addEventListener("popstate", () => location.reload());
}

form?.addEventListener("submit", async (event) => {
  if (sendButton.disabled) return event.preventDefault();
  const { token, ...fields } = Object.fromEntries(new FormData(form));
  const kept = correcting && read(correcting)?.fields;
  if (!kept || !isCorrectionOf(kept, fields)) correcting = null;
  fields.date = correcting ? kept.date : new Date().toISOString();
  if (event.submitter === confirmButton) {
    Object.assign(fields, { confirmed: confirmButton.value, date: form.dataset.askedAt ?? form.elements.date.value });
  }
  const [key, entry] = [`${PREFIX}${fields.date}`, { action: form.getAttribute("action"), fields }];
  write(key, entry); // if the phone will not store it, this throws and the form is sent the ordinary way
  event.preventDefault();
  sendButton.disabled = true;
  sending.add(key);
  const outcome = await send(entry);
  sending.delete(key);
  const { delay, refusal, code } = outcome;
  if (delay || (refusal && correcting)) write(key, { ...entry, delay, refusal, code });
  else localStorage.removeItem(key);
  form.dataset.askedAt = fields.date; // a code confirms one entry, with its moment
  if (delay) clearForm();
  if (outcome.answer) correcting = null;
  if (outcome.answer) showAnswer(outcome.page, outcome.url);
  sendButton.disabled = false;
  Object.assign(confirmButton, { hidden: !outcome.code, value: outcome.code ?? "" });
  errorBox.textContent = outcome.refusal ?? "";
  errorBox.hidden = !outcome.refusal;
  showKept();
  scrollTo(0, 0);
});

if (form) {
  form.elements.asset.value ||= new URLSearchParams(location.search).get("tag") ?? ""; // the form kept for no signal is blank
  form.elements.asset.addEventListener("change", showLast);
  form.addEventListener("input", () => (confirmButton.hidden = true));
}

// A phone's number pad has no "<".
for (const button of document.querySelectorAll("[data-below]")) {
  const input = button.parentElement.querySelector("input");
  button.hidden = false;
  button.addEventListener("click", () => {
    input.value = input.value.startsWith("<") ? input.value.slice(1) : `<${input.value}`;
    input.focus();
  });
}

addEventListener("pageshow", () => sendButton?.removeAttribute("disabled"));
addEventListener("online", sendKept);
setInterval(sendKept, 20000);
showKept();
sendKept();

// So that the form opens without a signal too. Browsers allow this over HTTPS only.
if (form) {
  navigator.serviceWorker?.register(`${ROOT}static/worker.js`, { scope: ROOT }).then(async () => {
    const files = [form.getAttribute("action"), ...["style.css", "pages.js", "entry.js"].map((name) => `${ROOT}static/${name}`)];
    await (await caches.open("wearline")).addAll(files).catch(() => {});
  });
}
