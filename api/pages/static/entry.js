// A technician's entry is written to the phone before it is sent, and stays there until its answer has been seen.
// It carries the moment it was made, so the server stores it once however often it arrives.

const PREFIX = "wearline.entry.";
const form = document.querySelector("form.entry");
const errorBox = document.getElementById("error");
const [sendButton, confirmButton] = ["send", "confirm"].map((id) => document.getElementById(id));
const sending = new Set();

const keptKeys = () => Object.keys(localStorage).filter((key) => key.startsWith(PREFIX)).sort();
const read = (key) => JSON.parse(localStorage.getItem(key));
const write = (key, entry) => localStorage.setItem(key, JSON.stringify(entry));

const parse = async (response) => new DOMParser().parseFromString(await response.text(), "text/html");

// Gives {answer, decision, url, page} if it was stored, {delay} if it may be later, and {refusal} if it will not be as
// it is. A refusal that only asks about a value has the code by which to confirm it.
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
    return { delay: error || "The server cannot be reached." };
  } catch (error) {
    return { delay: error.name === "TimeoutError" ? "The signal is too weak." : "There is no signal." };
  }
}

async function sendKept() {
  for (const key of keptKeys()) {
    const entry = read(key);
    if (!entry || entry.answer || entry.refusal || sending.has(key)) continue;
    sending.add(key);
    const { page, ...outcome } = await send(entry);
    sending.delete(key);
    write(key, { ...entry, ...outcome });
    if (outcome.delay) break;
  }
  showKept();
}

function showKept() {
  const items = keptKeys().filter((key) => !sending.has(key) || read(key).delay).map((key) => {
    const entry = read(key);
    const item = Object.assign(document.createElement("li"), { className: entry.decision ?? "" });
    const waiting = `kept on this phone, with no answer yet. ${entry.delay ?? ""} It is sent when this page is open with a signal.`;
    const state = entry.answer ?? (entry.refusal ? `not stored. ${entry.refusal}` : waiting);
    item.append(Object.assign(document.createElement("div"), { textContent: `${entry.fields.asset}: ${state}` }));
    const offer = (label, action) => {
      const button = Object.assign(document.createElement("button"), { textContent: label, className: "second" });
      button.addEventListener("click", () => {
        localStorage.removeItem(key);
        action?.();
        showKept();
      });
      item.append(button);
    };
    if (entry.answer) offer("Seen");
    if (entry.answer) offer("Open, or undo", () => location.assign(entry.url));
    if (entry.code) offer("Yes, that is right", () => {
      write(key, { action: entry.action, fields: { ...entry.fields, confirmed: entry.code } });
      sendKept();
    });
    if (entry.refusal && form?.isConnected && form.getAttribute("action") === entry.action) offer("Correct it", () => fill(entry.fields));
    if (entry.refusal) offer("Throw it away");
    return item;
  });
  document.getElementById("kept").replaceChildren(...items);
}

function fill(fields) {
  for (const [name, value] of Object.entries(fields)) {
    if (form.elements[name] && name !== "confirmed") form.elements[name].value = value;
  }
  for (const part of form.querySelectorAll("details")) part.open = true;
  form.dataset.madeAt = fields.date;
  showLast();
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
  fields.date = form.dataset.madeAt ?? new Date().toISOString();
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
  if (outcome.delay) write(key, { ...entry, ...outcome });
  else localStorage.removeItem(key);
  form.dataset.askedAt = fields.date; // a code confirms one entry, with its moment
  if (outcome.delay) {
    form.reset();
    delete form.dataset.madeAt;
    showLast();
  }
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
  navigator.serviceWorker?.register("/static/worker.js", { scope: "/" }).then(async () => {
    const files = [form.getAttribute("action"), ...["style.css", "pages.js", "entry.js"].map((name) => `/static/${name}`)];
    await (await caches.open("wearline")).addAll(files).catch(() => {});
  });
}
