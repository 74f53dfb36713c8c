// A technician's entry is written to the phone before it is sent, and stays there until its answer has been seen.
// It carries the moment it was made, so the server stores it once however often it arrives.

const PREFIX = "wearline.entry.";
const form = document.querySelector("form.entry");
const errorBox = document.getElementById("error");
const sending = new Set();

const keptKeys = () => Object.keys(localStorage).filter((key) => key.startsWith(PREFIX)).sort();
const read = (key) => JSON.parse(localStorage.getItem(key));
const write = (key, entry) => localStorage.setItem(key, JSON.stringify(entry));

// Gives {answer, decision, url} if it was stored, {refusal} if it never will be, and {delay} if it may be later.
async function send(entry) {
  const body = new URLSearchParams({ ...entry.fields, token: document.querySelector("[name=token]").value });
  try {
    const response = await fetch(entry.action, { method: "POST", body, signal: AbortSignal.timeout(15000) });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const [answer, error] = [page.getElementById("answer"), page.getElementById("error")?.textContent];
    if (answer) {
      const text = [...answer.children].slice(1).map((part) => part.textContent).join(". ").replaceAll("..", ".");
      return { answer: text, decision: answer.classList[1], url: response.url };
    }
    if (error && [404, 409, 422].includes(response.status)) return { refusal: error };
    return { delay: error || "The server cannot be reached." };
  } catch {
    return { delay: "There is no signal." };
  }
}

async function sendKept() {
  for (const key of keptKeys()) {
    const entry = read(key);
    if (!entry || entry.answer || entry.refusal || sending.has(key)) continue;
    sending.add(key);
    const outcome = await send(entry);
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
        action?.();
        localStorage.removeItem(key);
        showKept();
      });
      item.append(button);
    };
    if (entry.answer) offer("Seen");
    if (entry.refusal && form?.getAttribute("action") === entry.action) offer("Correct it", () => fill(entry.fields));
    if (entry.refusal) offer("Throw it away");
    return item;
  });
  document.getElementById("kept").replaceChildren(...items);
}

function fill(fields) {
  for (const [name, value] of Object.entries(fields)) {
    if (form.elements[name]) form.elements[name].value = value;
  }
  for (const part of form.querySelectorAll("details")) part.open = true;
  form.dataset.madeAt = fields.date;
}

form?.addEventListener("submit", async (event) => {
  const button = form.querySelector("button");
  if (button.disabled) return event.preventDefault();
  const { token, ...fields } = Object.fromEntries(new FormData(form));
  fields.date = form.dataset.madeAt ?? new Date().toISOString();
  const [key, entry] = [`${PREFIX}${fields.date}`, { action: form.getAttribute("action"), fields }];
  write(key, entry); // if the phone will not store it, this throws and the form is sent the ordinary way
  event.preventDefault();
  button.disabled = true;
  sending.add(key);
  const outcome = await send(entry);
  sending.delete(key);
  if (outcome.delay) write(key, { ...entry, ...outcome });
  else localStorage.removeItem(key);
  if (!outcome.refusal) {
    form.reset();
    delete form.dataset.madeAt;
  }
  if (outcome.answer) return location.assign(outcome.url);
  button.disabled = false;
  errorBox.textContent = outcome.refusal ?? "";
  errorBox.hidden = !outcome.refusal;
  showKept();
  scrollTo(0, 0);
});

addEventListener("pageshow", () => form?.querySelector("button").removeAttribute("disabled"));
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
