
// The form, and the requests that it makes.

const byId = (id) => document.getElementById(id);
const ANY = "any-release";
const NONE = "";

// A file that is not plain text is sent as it is, until the text area is edited.
let file = null;
let output = "";
let hasChosenRelease = false;
// An answer is shown only if no later request has been made.
let lastResolve = 0;
let lastSearch = 0;

function say(text, hasFailed = false) {
  byId("status").textContent = text;
  byId("status").classList.toggle("failed", hasFailed);
}

// A log keeps its encoding.
function decode(buffer) {
  const [first, second] = new Uint8Array(buffer);
  if (first === 0xff && second === 0xfe) return new TextDecoder("utf-16le").decode(buffer);
  if (first === 0xfe && second === 0xff) return new TextDecoder("utf-16be").decode(buffer);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(buffer);
  } catch {
    return new TextDecoder("windows-1252").decode(buffer);
  }
}

async function ask(route, body) {
  const token = byId("token").value.trim();
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(route, { method: body === undefined ? "GET" : "POST", headers, body });
  if (response.status === 401) {
    byId("sign-in").hidden = false;
    byId("token").focus();
    throw new Error(token ? "That is not the service's token." : "This service needs its token.");
  }
  const text = decode(await response.arrayBuffer());
  if (!response.ok) throw new Error(text || `The service answered ${response.status}.`);
  return text;
}

// Each option's value is the query that chooses it.
function showReleases({ releases, total }, isFiltered) {
  const select = byId("release");
  const chosen = select.selectedOptions[0];
  const named = releases.map(({ name }) => new Option(name, `release=${encodeURIComponent(name)}`));
  const general = [new Option("any", ANY), new Option("none: use build ids or the service's folders", NONE)];
  const more = new Option(`${total - releases.length} more: search to see them`);
  more.disabled = true;
  select.replaceChildren(...general, ...named, ...(total > releases.length ? [more] : []));
  if (isFiltered && named.length > 0) {
    select.value = named[0].value;
  } else if (chosen && (hasChosenRelease || isFiltered)) {
    if (![...select.options].some((option) => option.value === chosen.value)) select.append(chosen);
    select.value = chosen.value;
  } else {
    select.value = total > 0 ? ANY : NONE;
  }
}

async function findReleases() {
  const search = ++lastSearch;
  const filter = byId("search").value.trim();
  try {
    const found = JSON.parse(await ask(`releases?filter=${encodeURIComponent(filter)}`));
    if (search !== lastSearch) return;
    const before = byId("release").value;
    showReleases(found, filter !== "");
    // The lines on show belong to the release that was chosen before.
    if (byId("release").value !== before && hasInput()) return void resolve();
    if (filter !== "" && found.total === 0) say("No release has that in its name.", true);
    else if (byId("result").hidden || byId("status").classList.contains("failed")) say("");
  } catch (error) {
    say(error.message, true);
  }
}

function hasInput() {
  return file !== null || byId("trace").value.trim() !== "";
}

function showResult(rows) {
  byId("result").replaceChildren(...rows);
  byId("result").hidden = byId("copy").disabled = rows.length === 0;
  byId("empty").hidden = rows.length > 0 || file !== null || byId("trace").value !== "";
}

async function resolve() {
  const request = ++lastResolve;
  const body = file ?? byId("trace").value;
  showResult([]);
  if (!hasInput()) return say("");
  const infers = byId("infer").checked;
  const query = [byId("release").value, infers ? "infer" : ""].filter(Boolean).join("&");
  say("Resolving…");
  try {
    const answers = await Promise.all([ask(`symbolicate?${query}`, body), ask(`symbolicate?${query}&json&context=4`, body)]);
    if (request !== lastResolve) return;
    const items = itemsOf(...answers);
    output = answers[0];
    showResult(rowsOf(items));
    say((file ? `${file.name}: ` : "") + summaryOf(items, infers));
  } catch (error) {
    if (request === lastResolve) say(error.message, true);
  }
}

async function open(chosen) {
  const LONGEST_SHOWN = 1 << 20;
  if (!chosen) return;
  const text = chosen.size <= LONGEST_SHOWN ? decode(await chosen.arrayBuffer()) : null;
  file = text === null || /[\0\x1f]/.test(text) ? chosen : null;
  byId("trace").value = file ? "" : text;
  byId("trace").placeholder = file?.name ?? "";
  await resolve();
}

async function copy() {
  try {
    await navigator.clipboard.writeText(output);
  } catch {
    // Plain HTTP to another machine has no clipboard object.
    const fill = (event) => {
      event.clipboardData.setData("text/plain", output);
      event.preventDefault();
    };
    document.addEventListener("copy", fill, { once: true });
    if (!document.execCommand("copy")) return say("The browser did not allow copying.", true);
  }
  byId("copy").textContent = "Copied";
  setTimeout(() => (byId("copy").textContent = "Copy"), 1500);
}

function on(id, type, listener) {
  byId(id).addEventListener(type, listener);
}

let searching = Promise.resolve();
const search = () => (searching = findReleases());

on("form", "submit", (event) => {
  event.preventDefault();
  searching.then(resolve);
});
on("trace", "keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) byId("form").requestSubmit();
});
on("trace", "input", (event) => {
  file = null;
  byId("trace").placeholder = "";
  if (event.inputType === "insertFromPaste" || byId("trace").value === "") searching.then(resolve);
});
on("search", "input", search);
on("token", "change", search);
on("release", "change", () => {
  hasChosenRelease = true;
  resolve();
});
on("infer", "change", resolve);
on("copy", "click", copy);
on("open", "click", () => byId("file").click());
on("file", "change", async () => {
  await open(byId("file").files[0]);
  byId("file").value = "";
});
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", type === "dragover");
    if (type === "drop") open(event.dataTransfer.files[0]);
  });
}

showReleases({ releases: [], total: 0 }, false);
search();
