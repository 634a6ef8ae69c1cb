// The status page. Text from the daemon enters the document only as text nodes, never as markup.
"use strict";

const pageSize = 50;
const maxAlerts = 6;
const view = { status: null, page: 0, sort: "Stream", descending: false, paused: false, stored: null };
const byId = (id) => document.getElementById(id);

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

// Formats. Each gives a dash for what is unknown.
const known = (format) => (value) => (value === null || value === undefined ? "–" : format(value));
const count = known((value) => Math.round(value).toLocaleString("en"));
const decimal = known((value) => value.toFixed(1));
const ratio = known((value) => `${value >= 100 ? Math.round(value) : value.toFixed(1)}×`);
const percent = known((share) => (share === 1 ? "100%" : `${(Math.floor(share * 10000) / 100).toFixed(share > 0.99 ? 2 : 1)}%`));
const date = known((seconds) => new Date(seconds * 1000).toISOString().slice(0, 19).replace("T", " "));

function inUnits(value, units) {
  const [size, name] = units.findLast(([least]) => Math.abs(value) >= least) ?? units[0];
  const scaled = value / size;
  return `${Math.abs(scaled) >= 10 || Number.isInteger(scaled) ? Math.round(scaled) : scaled.toFixed(1)} ${name}`;
}
const bytes = known((value) => inUnits(value, [[1, "B"], [2 ** 10, "KiB"], [2 ** 20, "MiB"], [2 ** 30, "GiB"], [2 ** 40, "TiB"]]));
const span = known((value) => inUnits(value, [[0.001, "ms"], [1, "s"], [60, "min"], [3600, "h"], [86400, "d"], [31557600, "years"]]));
const offset = known((value) => (value > 0 ? "+" : "") + span(value));
const sum = (items, of) => items.reduce((total, item) => total + of(item), 0);
const held = (store) => (store.from === null ? null : store.until - store.from);
const dropText = (drops) => Object.entries(drops).map(([reason, n]) => `${count(n)} ${reason.replaceAll("_", " ")}`).join(", ");

// Judgements. A µPMU in its high-accuracy mode is up to 5 s late, and one that pushes files is minutes late.
const stateTone = { live: "good", silent: "warn", offline: "bad" };
const lossOf = (stream) => sum(Object.entries(stream.drops), ([reason, n]) => (reason === "duplicate" ? 0 : n));
const incomplete = (stream) => stream.completeness !== null && stream.completeness < 0.999;
const clockIsOff = (stream) => stream.clock_offset > 1 || stream.clock_offset < (stream.protocol === "upmu" ? -600 : -10);
const rateIsOff = (stream) => stream.state === "live" && stream.measured_rate !== null && stream.nominal_rate > 0 &&
    Math.abs(stream.measured_rate / stream.nominal_rate - 1) > 0.05;
const troubled = (stream) => stream.state !== "live" || stream.locked === false || incomplete(stream) || clockIsOff(stream) ||
    rateIsOff(stream) || lossOf(stream) > 0 || stream.warning !== "";
const flagged = (text, isWrong) => element("span", isWrong ? "warn" : "", text);
const lockText = known((locked) => (locked ? "locked" : "unlocked"));

// The address's fragment holds the choice of stream, channel and time, so that it can be bookmarked.
const chosen = () => new URLSearchParams(location.hash.slice(1));
const fragment = (choice) => `#${new URLSearchParams(choice)}`;

function link(text, choice) {
  const made = element("a", "", text);
  made.href = fragment(choice);
  made.title = text;
  return made;
}

const columns = [
  { title: "Stream", key: (s) => s.name, cell: (s) => link(s.name, { stream: s.name }) },
  { title: "State", key: (s) => s.state, cell: (s) => element("span", `pill ${stateTone[s.state]}`, s.state) },
  { title: "Source", style: "wide", key: (s) => s.peer, cell: (s) => element("span", "quiet", `${s.protocol} ${s.peer}`) },
  { title: "Rows/s", style: "number", key: (s) => s.measured_rate, cell: (s) => flagged(decimal(s.measured_rate), rateIsOff(s)) },
  { title: "Complete", style: "number", key: (s) => s.completeness, cell: (s) => flagged(percent(s.completeness), incomplete(s)) },
  { title: "Clock offset", style: "number wide", key: (s) => s.clock_offset, cell: (s) => flagged(offset(s.clock_offset), clockIsOff(s)) },
  { title: "Lock", style: "wide", key: (s) => s.locked, cell: (s) => flagged(lockText(s.locked), s.locked === false) },
  { title: "Drops", style: "number wide", key: lossOf, cell: (s) => flagged(count(lossOf(s)), lossOf(s) > 0) },
  { title: "Ratio", style: "number wide", key: (s) => s.ratio, cell: (s) => ratio(s.ratio) },
  { title: "History", style: "number wide", key: (s) => held(s.frames), cell: (s) => span(held(s.frames)) },
  { title: "Originals", style: "number wide", key: (s) => held(s.originals), cell: (s) => span(held(s.originals)) },
];

// Only what has changed is replaced, so that focus, selected text and a click in progress survive a refresh.
function fill(parent, children) {
  children.forEach((child, i) => {
    const old = parent.children[i];
    if (!old) parent.append(child);
    else if (old.isEqualNode(child)) return;
    else if (child.tagName === "TR" && old.className === child.className) fill(old, [...child.children]);
    else old.replaceWith(child);
  });
  while (parent.children.length > children.length) parent.lastElementChild.remove();
}

const row = (cells, className) => element("tr", className, ...cells.map(([content, style]) => element("td", style, content)));

// Each as a tone and a text, the worst first.
function alertsOf(status) {
  const { journal } = status;
  const alerts = [];
  if (journal.failure) alerts.push(["bad", `Nothing is being stored or acknowledged: ${journal.failure}`]);
  for (const one of status.subscribers.filter((s) => s.trouble)) alerts.push(["bad", `${one.peer}: ${one.trouble}`]);
  for (const one of status.subscribers.filter((s) => s.warning).slice(0, 3)) alerts.push(["warn", `${one.peer}: ${one.warning}`]);
  for (const one of status.subscribers.filter((s) => s.recoded).slice(0, 3)) {
    alerts.push(["warn", `${one.peer} gets recoded values, which take many more bytes, because ${one.recoded}`]);
  }
  if (status.certificate_expiry !== null && status.certificate_expiry - status.time < 30 * 86400) {
    alerts.push(["warn", `The TLS certificate ends on ${date(status.certificate_expiry)} UTC.`]);
  }
  if (journal.rows_not_stored) alerts.push(["warn", `${count(journal.rows_not_stored)} rows were forwarded while the journal was failing.`]);
  if (journal.rows_damaged || journal.unreadable_files) {
    alerts.push(["warn", `The journal has ${count(journal.rows_damaged)} damaged rows and ${count(journal.unreadable_files)} unreadable files; see the log.`]);
  }
  if (dropText(status.drops)) alerts.push(["warn", `Dropped outside any stream: ${dropText(status.drops)}.`]);
  for (const dial of status.dials.filter((d) => d.trouble)) {
    alerts.push(["bad", `No data from ${dial.stream || `IDCODE ${dial.idcode}`} at ${dial.address}: ${dial.trouble}`]);
  }
  for (const stream of status.streams.filter((s) => s.warning)) alerts.push(["warn", `${stream.name}: ${stream.warning}.`]);
  return alerts.sort(([a], [b]) => (b === "bad") - (a === "bad"));
}

function showAlerts(alerts) {
  const rest = alerts.length > maxAlerts ? alerts.slice(maxAlerts - 1) : [];
  const shown = !rest.length ? alerts :
      [...alerts.slice(0, maxAlerts - 1), [rest[0][0], `… and ${rest.length} more; lem status lists them all.`]];
  fill(byId("alerts"), shown.map(([tone, text]) => element("li", tone, text)));
}

function showHealth(status, alerts) {
  const [text, tone] = !status.healthy ? ["journal failing", "bad"] : alerts.length ? ["needs attention", alerts[0][0]] : ["healthy", "good"];
  byId("health").textContent = text;
  byId("health").className = `pill ${tone}`;
}

function showTiles({ streams, subscribers, journal }, alerts) {
  const tile = (title, value, ...notes) => element("div", "tile", element("span", "quiet", title), element("strong", "", value), ...notes);
  const note = (text, tone = "") => element("span", `quiet ${tone}`, text);
  const store = (title, name) => {
    if (!journal[name].enabled) return tile(title, "off");
    const gauge = element("meter");
    gauge.value = journal[name].bytes / journal[name].max_size;
    const longest = Math.max(0, ...streams.map((s) => held(s[name]) ?? 0));
    return tile(title, bytes(journal[name].bytes), gauge, note(`of ${bytes(journal[name].max_size)}; holds ${span(longest)}`),
        note(journal[name].reach === null ? "measuring its rate" : `will reach back ${span(journal[name].reach)} at this rate`));
  };
  const problems = streams.filter(troubled).length;
  const verdict = problems ? `${count(problems)} with problems` : alerts.length ? "see the notice above" : "no problems";
  const payload = sum(streams, (s) => s.payload_bytes);
  fill(byId("tiles"), [
    tile("Live streams", count(streams.filter((s) => s.state === "live").length),
        note(`of ${count(streams.length)}; ${verdict}`, problems || alerts.length ? "warn" : "")),
    tile("Rows a second", count(sum(streams, (s) => s.measured_rate ?? 0)),
        note(`compressed ${ratio(payload ? sum(streams, (s) => s.payload_bytes * s.ratio) / payload : null)}`)),
    tile("Subscribers", count(subscribers.length), note(`largest lag ${span(Math.max(0, ...subscribers.map((s) => s.lag)))}`)),
    store("Journal", "frames"),
    store("Originals", "originals"),
    tile("Free disk", bytes(journal.free_bytes)),
  ]);
}

function showStreams() {
  const all = view.status.streams;
  const wanted = byId("filter").value.toLowerCase();
  const { key } = columns.find((column) => column.title === view.sort);
  const byName = new Intl.Collator("en", { numeric: true }).compare;
  const order = (a, b) => (typeof a === "string" ? byName(a, b) : (a ?? -Infinity) < (b ?? -Infinity) ? -1 : a === b ? 0 : 1);
  const streams = all.filter((s) => `${s.name} ${s.peer}`.toLowerCase().includes(wanted) && (!byId("troubled").checked || troubled(s)))
      .sort((a, b) => order(key(a), key(b)) * (view.descending ? -1 : 1));
  view.page = Math.max(0, Math.min(view.page, Math.ceil(streams.length / pageSize) - 1));
  const first = view.page * pageSize;
  const page = streams.slice(first, first + pageSize);
  fill(byId("streams").tBodies[0],
      page.map((s) => row(columns.map((column) => [column.cell(s), column.style]), s.name === chosen().get("stream") ? "chosen" : "")));
  byId("shown").textContent = page.length ? `${first + 1} to ${first + page.length} of ${count(streams.length)}` :
      all.length ? "No stream matches." : "No stream yet. One appears when its source sends.";
  byId("previous").disabled = first === 0;
  byId("next").disabled = first + pageSize >= streams.length;
  byId("previous").hidden = byId("next").hidden = streams.length <= pageSize;
  for (const head of byId("streams").tHead.rows[0].cells) {
    head.ariaSort = head.textContent !== view.sort ? "none" : view.descending ? "descending" : "ascending";
  }
}

function showSubscribers({ subscribers }) {
  const worst = [...subscribers].sort((a, b) => b.lag - a.lag).slice(0, pageSize);
  byId("subscribers").hidden = !worst.length;
  byId("subscribers-note").textContent = !worst.length ? "None is connected." :
      worst.length < subscribers.length ? `The ${worst.length} furthest behind, of ${count(subscribers.length)}` : "";
  fill(byId("subscribers").tBodies[0], worst.map((s) => row([
    [s.peer], [s.token || "–", "wide"], [s.patterns.join("  ") + (s.exact ? " (exact)" : ""), "wide"],
    [count(s.streams), "number wide"], [bytes(s.bytes_sent), "number"], [flagged(s.lag ? span(s.lag) : "none", s.lag > 10), "number"],
  ])));
}

function showDetail(stream, channel) {
  const history = (store) => (store.rows === 0 ? "none" :
      `${store.from === null ? `${count(store.rows)} rows` : `${span(held(store))} from ${date(store.from)} UTC`}, ${bytes(store.bytes)}`);
  const word = stream.status_word === null ? "" : `status word 0x${stream.status_word.toString(16).padStart(4, "0")}`;
  byId("detail-name").textContent = stream.name;
  byId("detail-state").textContent = stream.state;
  byId("detail-state").className = `pill ${stateTone[stream.state]}`;
  fill(byId("facts"), [
    ["Source", stream.peer ? `${stream.protocol} ${stream.peer}${stream.feeds > 1 ? `, one of ${stream.feeds} feeds` : ""}` : "none since the daemon started"],
    ["Rate", `${decimal(stream.measured_rate)} a second, of a nominal ${decimal(stream.nominal_rate || null)}`],
    ["Rows", `${count(stream.rows)}, ${stream.unusable_rows ? `of which ${count(stream.unusable_rows)} unusable, ` : ""}and ${count(stream.missing_rows)} missing${stream.last_row_age === null ? "" : `; the last ${span(stream.last_row_age)} ago`}`],
    ["Clock", [`offset ${offset(stream.clock_offset)}`, stream.locked === null ? "" : lockText(stream.locked), word].filter(Boolean).join(", ")],
    ["Timestamps", `${count(stream.clock_steps_back)} stepped back, ${count(stream.off_grid_rows)} off the grid`],
    ["Drops", dropText(stream.drops) || "none"],
    ["History", history(stream.frames)],
    ["Originals", history(stream.originals)],
  ].map(([title, text]) => element("div", "", element("dt", "", title), element("dd", "", text))));
  const bound = (c) => (c.max_error === null ? (c.profile === "lossless" ? "exact" : "none") :
      /[%–]$/.test(c.max_error) ? c.max_error : `${c.max_error} ${c.unit}`);
  fill(byId("channels").tBodies[0], stream.channels.map((c) => row([
    [link(c.name, { ...Object.fromEntries(chosen()), channel: c.name })], [c.profile], [bound(c), "number"],
    [percent(c.hit_rate), "number"], [ratio(c.ratio), "number"],
  ], c === channel ? "chosen" : "")));
  byId("plot-title").textContent = channel ? channel.name + (channel.unit ? ` [${channel.unit}]` : "") : "";
}

async function get(path, query, signal) {
  const address = new URL(`${path}?${new URLSearchParams(query)}`, location.origin + location.pathname);
  const response = await fetch(address, { signal: signal ?? AbortSignal.timeout(10000) });
  if (response.status === 404) return null;
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

async function refreshStatus() {
  const health = byId("health");
  try {
    view.status = await get("api/status");
  } catch (error) {
    health.textContent = "no answer from the daemon";
    health.className = "pill bad";
    document.body.className = "stale";
    throw error;
  }
  const { status } = view;
  document.body.className = "";
  const alerts = alertsOf(status);
  showHealth(status, alerts);
  byId("about").textContent = `${status.version}, up ${span(status.uptime)}, ${date(status.time)} UTC`;
  showAlerts(alerts);
  showTiles(status, alerts);
  showStreams();
  showSubscribers(status);
}

// The daemon knows the channels of a stream whose source has not come since its start only from the journal.
async function storedChannels({ name, frames }) {
  if (frames.until === null) return [];
  if (view.stored?.name !== name) {
    const answer = await get("api/history", { stream: name, from: Math.ceil(frames.until) + 1 });
    view.stored = { name, channels: (answer?.channels ?? []).map((channel) => ({ ...channel, profile: "–", max_error: "–" })) };
  }
  return view.stored.channels;
}

async function refreshDetail() {
  const choice = location.hash;
  const stream = chosen().has("stream") ? await get("api/stream", { stream: chosen().get("stream") }) : null;
  if (stream && !stream.channels.length) stream.channels = await storedChannels(stream);
  if (choice !== location.hash) return;
  byId("detail").hidden = !stream;
  if (!stream) return closePlot();
  const channel = stream.channels.find((c) => c.name === chosen().get("channel")) ?? stream.channels[0];
  showDetail(stream, channel);
  if (channel) return void refreshPlot(stream, channel);
  closePlot();
  byId("plot-note").textContent = "There is nothing to plot until its source sends.";
}

function setPaused(paused) {
  view.paused = paused;
  byId("pause").textContent = paused ? "Resume" : "Pause";
}

function repeat(action, milliseconds) {
  const again = () => setTimeout(() => repeat(action, milliseconds), milliseconds);
  document.hidden ? again() : action().then(again, again);
}

function turnTo(page) {
  view.page = page;
  if (view.status) showStreams();
}

for (const column of columns) {
  const head = byId("streams").tHead.rows[0].appendChild(element("th", column.style, column.title));
  head.onclick = () => {
    view.descending = view.sort === column.title && !view.descending;
    view.sort = column.title;
    turnTo(0);
  };
}
for (const table of document.querySelectorAll(".choosable")) {
  table.tBodies[0].onclick = (event) => event.target.closest("a") || event.target.closest("tr")?.querySelector("a").click();
}
byId("filter").oninput = byId("troubled").onchange = () => turnTo(0);
byId("previous").onclick = () => turnTo(view.page - 1);
byId("next").onclick = () => turnTo(view.page + 1);
byId("close").onclick = () => location.assign("#");
byId("pause").onclick = () => setPaused(!view.paused);
window.onhashchange = async ({ oldURL }) => {
  setPaused(false);
  turnTo(view.page);
  await refreshDetail();
  const isSameStream = new URLSearchParams(new URL(oldURL).hash.slice(1)).get("stream") === chosen().get("stream");
  byId(isSameStream ? "plot-area" : "detail").scrollIntoView({ block: isSameStream ? "nearest" : "start" });
};
repeat(refreshStatus, 2000);
