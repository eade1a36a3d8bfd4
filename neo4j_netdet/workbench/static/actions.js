// Sends forms to the server, shows their progress, and applies the replies that replies.py describes.
const byId = (id) => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const GONE = "The workbench does not answer. Start it again with 'netdet open', and use its new link.";
const IGNORED = "What you pressed while that was being done was not taken. Look again, and then decide.";

let inHand = null; // the action that is running: only one does at a time

async function ask(address, options = {}) {
  try {
    const response = await fetch(address, { ...options, headers: { Accept: "application/json" } });
    const isReply = response.headers.get("Content-Type") === "application/json";
    return isReply ? await response.json() : { error: await response.text() };
  } catch {
    return { error: GONE };
  }
}

function showProgress({ what, share, cancel }) {
  const bar = document.querySelector("#working progress");
  if (share === null) bar.removeAttribute("value");
  else bar.value = share;
  byId("working-on").textContent = `${what}…`;
  byId("working").hidden = false;
  inHand.cancel = cancel;
}

function showError(message) {
  byId("error").textContent = message || "";
  byId("error").hidden = !message;
}

function apply(reply, source = {}) {
  dispatchEvent(new CustomEvent("replacing", { detail: { reply, ...source } }));
  for (const [id, html] of Object.entries(reply.parts ?? {})) byId(id).innerHTML = html;
  if (reply.say) byId("said").textContent = reply.say.join(" ");
  if (reply.panel) openPanel(reply.panel);
  dispatchEvent(new CustomEvent("replaced", { detail: { reply, ...source } }));
  if (reply.go) location.assign(reply.go);
}

function openPanel(html) {
  const panel = byId("panel");
  byId("panel-body").innerHTML = html;
  panel.append(byId("status")); // the rest of the page is out of reach meanwhile
  if (!panel.open) panel.showModal();
  byId("panel-body").scrollTop = 0;
  byId("panel-body").focus();
}

async function send(form, button) {
  if (inHand) return void (inHand.hasIgnored = true);
  inHand = {};
  document.body.ariaBusy = "true";
  showError(null);
  const address = button?.getAttribute("formaction") ?? form.getAttribute("action");
  const body = new URLSearchParams(new FormData(form, button));
  let reply = await ask(address, form.method === "post" ? { method: "POST", body } : {});
  while (reply.working) {
    showProgress(reply.working);
    reply = await ask(reply.working.ask);
  }
  byId("working").hidden = true;
  if (reply.error) byId("said").textContent = "";
  showError(reply.error ?? (inHand.hasIgnored && IGNORED));
  inHand = null;
  apply(reply, { form, sent: body });
  document.body.ariaBusy = "false";
}

function cancel() {
  if (inHand?.cancel) ask(inHand.cancel, { method: "POST" });
}

// A link that is merely followed would save an error under the file's name.
async function download(link) {
  link.closest("details.menu")?.removeAttribute("open");
  const response = await fetch(link.href, { headers: { Accept: "application/json" } }).catch(() => null);
  if (!response?.ok) return showError(response ? (await ask(link.href)).error : GONE);
  const disposition = response.headers.get("Content-Disposition");
  const name = disposition.match(/filename\*=UTF-8''([^;]+)/) ?? disposition.match(/filename="?([^";]+)/);
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement("a"), { href, download: decodeURIComponent(name[1]) }).click();
}

addEventListener("submit", (event) => {
  if (event.target.method === "dialog") return;
  event.preventDefault();
  send(event.target, event.submitter);
});
addEventListener("click", (event) => {
  const link = event.target.closest("[data-download]");
  if (!link) return;
  event.preventDefault();
  download(link);
});
addEventListener("keydown", (event) => {
  if (event.key !== "Escape" || !inHand?.cancel) return;
  event.preventDefault();
  event.stopImmediatePropagation();
  cancel();
});
// Going back shows a page as it was left, and not as things stand.
addEventListener("pageshow", (event) => event.persisted && location.reload());
byId("cancel").addEventListener("click", cancel);
byId("panel").addEventListener("close", () => document.querySelector("footer").prepend(byId("status")));
