// The plot of the chosen channel: its history as a band with the events marked, or its live values.
// It follows page.js, whose helpers it uses.
"use strict";

const shortestSpan = 50; // milliseconds, like all times here
const mostValues = 500000; // of one download of rows
const listedEvents = 200;
const plot = {
  stream: null, channel: null, graph: null,
  shown: "", // the choice that the graph was drawn for
  range: null, // that the graph shows
  load: null, // aborts the requests under way
  loaded: 0, refreshAfter: 0,
  step: 0, rows: 0, exactRows: 0, events: [], omitted: 0, seed: [],
  bulk: [-Infinity, Infinity], strays: 0, // where nearly all rows lie, and how many do not
};

const color = (role) => getComputedStyle(document.body).getPropertyValue(`--${role}`).trim();
const instant = (time) => new Date(time).toISOString().slice(0, 23).replace("T", " ");
const figure = (value) => (Number.isFinite(value) ? String(Number(value.toPrecision(7))) : "–");
const isTimed = () => plot.stream.frames.from !== null;
const isLive = () => chosen().has("live") || !isTimed();
const whole = () => [Math.floor(plot.stream.frames.from * 1000), Math.ceil(plot.stream.frames.until * 1000) + 1];
const wantedKinds = () => [...document.querySelectorAll("#kinds input:checked")].map((box) => box.value);
const wantedEvents = () => plot.events.filter((event) => wantedKinds().includes(event.kind));

// The fragment has `from` and `until`, or `last` for a span that moves with the stream, or neither for the whole journal.
function chosenRange() {
  const [first, end] = [Math.max(whole()[0], plot.bulk[0]), Math.min(whole()[1], plot.bulk[1])];
  const [from, until, last] = ["from", "until", "last"].map((name) => Number(chosen().get(name) ?? NaN));
  if (from < until && Math.max(-from, until) < 9e12) return [Math.floor(from), Math.ceil(until)];
  return last > 0 ? [Math.max(first, end - Math.ceil(last) * 1000), end] : [first, end];
}

function choose(time) {
  location.hash = fragment({ stream: plot.stream.name, channel: plot.channel.name, ...time });
}

function chooseRange(from, until) {
  const [first, end] = whole();
  const length = Math.max(until - from, shortestSpan);
  if (length >= end - first) return choose({});
  const start = Math.max(first, Math.min((from + until - length) / 2, end - length));
  choose({ from: Math.floor(start), until: Math.ceil(start + length) });
}

function around({ time, timeEnd }) {
  const margin = Math.max(500, (timeEnd - time) / 2);
  return { from: Math.floor(time - margin), until: Math.ceil(timeEnd + margin) };
}

// As ISO dates, since a small number would be taken for seconds.
const windowQuery = ([from, until]) => ({ stream: plot.stream.name, from: new Date(from).toISOString(), until: new Date(until).toISOString() });
const channelGlob = () => plot.channel.name.replace(/[\\*?[]/g, "\\$&");

// Drawing. A row of the graph is a time, the band, the original and the decoded value; the last three are low, middle, high.
const flat = (value) => (Number.isFinite(value) ? [value, value, value] : [NaN, NaN, NaN]);
const nothing = flat(NaN);

// Each kind has a lane above the values. An event that is wide enough is shaded too.
function markEvents(canvas, area, graph) {
  const lanes = [["sag", "swell"], ["frequency"], ["oscillation"], ["step"]];
  for (const event of isLive() ? [] : wantedEvents()) {
    const left = Math.max(area.x, graph.toDomXCoord(event.time));
    const width = Math.min(area.x + area.w, graph.toDomXCoord(event.timeEnd)) - left;
    if (width < 0) continue;
    canvas.fillStyle = color(event.kind);
    canvas.globalAlpha = 1;
    canvas.fillRect(left - 1.5, area.y + 6 * lanes.findIndex((kinds) => kinds.includes(event.kind)), width + 3, 5);
    canvas.globalAlpha = 0.11;
    if (width > 4 && width < 0.9 * area.w) canvas.fillRect(left, area.y, width, area.h);
  }
}

// As bars of at least a pixel and a half, since a filled outline would let a short sag fade away.
function drawBand(rows, canvas, area, graph) {
  const width = Math.max(1.5, graph.toDomXCoord(plot.step) - graph.toDomXCoord(0));
  canvas.beginPath();
  for (const [time, [low, , high]] of rows) {
    canvas.rect(graph.toDomXCoord(time) - width / 2, graph.toDomYCoord(high), width, graph.toDomYCoord(low) - graph.toDomYCoord(high));
  }
  canvas.fillStyle = color("decoded");
  canvas.globalAlpha = 0.38;
  canvas.fill();
}

function underlay(rows, canvas, area, graph) {
  canvas.save();
  canvas.beginPath();
  canvas.rect(area.x, area.y, area.w, area.h);
  canvas.clip();
  markEvents(canvas, area, graph);
  drawBand(rows, canvas, area, graph);
  canvas.restore();
}

function showReading(row) {
  const [time, band, original, decoded] = row;
  const parts = [isTimed() ? instant(time) : `row ${time}`];
  if (Number.isFinite(band[1])) parts.push(`least ${figure(band[0])}`, `mean ${figure(band[1])}`, `greatest ${figure(band[2])}`);
  if (Number.isFinite(original[1])) parts.push(`original ${figure(original[1])}`);
  if (Number.isFinite(decoded[1])) parts.push(`decoded ${figure(decoded[1])}`);
  byId("reading").textContent = parts.join(" · ");
}

// Tells the ticks apart however close they are.
function valueLabel(value, granularity, options, graph) {
  const [low, high] = graph.yAxisRange();
  const decimals = Math.max(0, Math.min(8, 1 - Math.floor(Math.log10((high - low) / 2 || 1))));
  return Math.abs(value) >= 1e9 ? value.toExponential(3) : value.toFixed(decimals);
}

function draw(rows, range) {
  const timed = isTimed();
  const drawn = rows.length ? rows : [[range?.[0] ?? 0, nothing, nothing, nothing]];
  const file = drawn.map(([time, ...series]) => [timed ? Object.assign(new Date(time), { getTime: () => time }) : time, ...series]);
  const values = rows.flatMap(([, ...series]) => series.flat()).filter(Number.isFinite);
  const [low, high] = values.length ? values.reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [Infinity, -Infinity]) : [0, 1];
  const pad = high - low || Math.abs(high) / 100 || 1;
  const options = {
    dateWindow: range, valueRange: [low - 0.04 * pad, high + 0.15 * pad], drawPoints: rows.length < byId("plot").clientWidth / 6,
    colors: [color("decoded"), color("original"), color("decoded")], gridLineColor: color("line"), axisLineColor: color("line"),
    highlightCallback: (event, time, points, index) => showReading(drawn[index]),
    underlayCallback: (...drawing) => underlay(rows, ...drawing),
  };
  const has = (series) => rows.some((row) => Number.isFinite(row[series][1]));
  ["band", "original", "decoded"].forEach((name, i) => (document.querySelector(`.key.${name}`).hidden = !has(i + 1)));
  if (plot.graph) return plot.graph.updateOptions({ file, ...options });
  plot.graph = new Dygraph(byId("plot"), file, {
    ...options, labels: ["x", "band", "original", "decoded"], customBars: true, fillAlpha: 0, labelsUTC: true, legend: "never",
    strokeWidth: 1.2, pointSize: 1.8, series: { original: { strokeWidth: 2.4, pointSize: 2.6 } },
    axes: { y: { axisLabelWidth: 58, axisLabelFormatter: valueLabel }, x: { axisLabelWidth: 70, pixelsPerLabel: 58 } },
    interactionModel: {}, unhighlightCallback: () => (byId("reading").textContent = ""),
  });
}

// Breaks the line where rows are missing.
function withHoles(rows, step) {
  const steps = rows.slice(1).map(([time], i) => time - rows[i][0]).sort((a, b) => a - b);
  const longest = 1.6 * Math.max(step, Math.min(steps[steps.length >> 1] ?? 0, 600000));
  return rows.flatMap((row, i) => (i > 0 && row[0] - rows[i - 1][0] > longest ? [[(row[0] + rows[i - 1][0]) / 2, nothing, nothing, nothing], row] : [row]));
}

function differenceNote(rows) {
  const turn = !plot.channel.kind.endsWith("angle") ? Infinity : plot.channel.unit === "rad" ? 2 * Math.PI : 360;
  const errors = rows.map(([, , original, decoded]) => Math.abs(decoded[1] - original[1])).filter(Number.isFinite)
      .map((error) => Math.min(error, Math.abs(turn - error)));
  return errors.length ? `Largest difference in these ${count(errors.length)} rows: ${Number(Math.max(...errors).toPrecision(3))}.` : "No originals.";
}

function singleRows(decoded, originals) {
  const valueOf = (point) => point[`${plot.channel.name}_mean`];
  const exact = new Map(); // rows may share a time
  for (const point of originals?.step === 0 ? originals.points : []) exact.get(point.time)?.push(point) ?? exact.set(point.time, [point]);
  return decoded.points.map((point) => [point.time, nothing, flat(valueOf(exact.get(point.time)?.shift() ?? {})), flat(valueOf(point))]);
}

function showHistory(decoded, originals) {
  const { step, points, done } = decoded;
  plot.step = step;
  plot.rows = sum(points, (point) => point.rows);
  plot.exactRows = sum(originals?.points ?? [], (point) => point.rows);
  const exact = plot.rows > 0 && plot.exactRows >= plot.rows;
  const rows = step === 0 ? singleRows(decoded, originals) : (exact && originals.step === step ? originals : decoded).points.map((point) =>
    [point.time + step / 2, ["min", "mean", "max"].map((part) => point[`${plot.channel.name}_${part}`] ?? NaN), nothing, nothing]);
  draw(withHoles(rows, step), plot.range);
  byId("plot-note").textContent = done < 1 ? `Reading the journal: ${Math.floor(100 * done)}%` : !points.length ? "No rows in this window." :
      step === 0 ? `Single rows. ${differenceNote(rows)}` :
      `${count(plot.rows)} ${exact ? "original" : "decoded"} rows, in intervals of ${span(step / 1000)}.`;

  const small = fitsDownload();
  const query = small ? { exact: Number(exact) } : { format: "csv", points: 10000 };
  byId("download").textContent = !small ? "Download overview" : exact ? "Download originals" : "Download rows";
  byId("download").title = `All channels of this window as CSV${small ? "" : "; zoom in for the rows themselves"}`;
  byId("download").href = `api/${small ? "rows" : "history"}?${new URLSearchParams({ ...windowQuery(plot.range), ...query })}`;
  byId("download").hidden = !points.length || done < 1;
}
const fitsDownload = () => plot.rows <= mostValues / plot.stream.channels.length;

function showEvents(note) {
  const events = wantedEvents();
  const listed = events.slice(-listedEvents).reverse();
  fill(byId("events").tBodies[0], listed.map((event) => {
    const channel = event.channels.includes(plot.channel.name) && event.kind === "oscillation" ? plot.channel.name : event.measured_on;
    const length = (event.timeEnd - event.time) / 1000;
    return row([
      [link(instant(event.time), { stream: plot.stream.name, channel, ...around(event) })], [element("span", `mark ${event.kind}`, event.kind)],
      [(event.ongoing ? "> " : "") + (length < 0.001 ? "1 row" : span(length)), "number wide"], [event.text],
    ]);
  }));
  byId("events").hidden = !listed.length;
  byId("events-note").textContent = note ?? (!events.length ? "None in this window." :
      `${listed.length < events.length ? `The latest ${listed.length} of ` : ""}${count(events.length)} in this window` +
      (plot.omitted ? `; zoom in for ${count(plot.omitted)} smaller ones` : ""));
  plot.graph?.updateOptions({});
}

// A long window comes in parts, since the daemon keeps what it has read.
async function getInParts(path, query, signal, show) {
  for (let wait = 500, done = 0; ; ) {
    const answer = await get(path, { ...query, wait: `${wait}ms` }, signal);
    if (!answer) return null;
    show(answer);
    if (answer.done === 1) return answer;
    if (answer.done <= done) wait = Math.min(2 * wait, 20000);
    done = answer.done;
  }
}

// A few wrong stamps, as from a PMU before its clock has locked, must not squeeze all other rows into one pixel.
function narrowToBulk({ points, step }) {
  const spare = sum(points, (point) => point.rows) / 50;
  let [first, last, strays] = [0, points.length - 1, 0];
  const isApart = (a, b) => points[b].time - points[a].time > (plot.range[1] - plot.range[0]) / 10;
  for (let i = 0, rows = 0; i < last && (rows += points[i].rows) <= spare; i++) if (isApart(i, i + 1)) first = i + 1;
  for (let i = last, rows = 0; i > first && (rows += points[i].rows) <= spare; i--) if (isApart(i - 1, i)) last = i - 1;
  if (!points.length || points[last].time + step - points[first].time > (plot.range[1] - plot.range[0]) / 2) return false;
  for (const point of [...points.slice(0, first), ...points.slice(last + 1)]) strays += point.rows;
  const end = Math.ceil(points[last].time + step) + 1;
  plot.bulk = [Math.max(plot.range[0], Math.floor(points[first].time)), end >= whole()[1] ? Infinity : Math.min(end, plot.range[1])];
  plot.strays += strays;
  return chosenRange()[1] - chosenRange()[0] < plot.range[1] - plot.range[0];
}

async function loadHistory(signal, isNew) {
  plot.range = chosenRange();
  byId("window").textContent = `${instant(plot.range[0])} to ${instant(plot.range[1])} UTC` +
      (plot.strays && !chosen().has("from") ? `; ${count(plot.strays)} rows with far-off times lie outside` : "");
  if (isNew) {
    plot.graph?.updateOptions({ dateWindow: plot.range });
    byId("plot-note").textContent = "Reading the journal.";
    byId("download").hidden = true;
  }
  const query = { ...windowQuery(plot.range), channel: channelGlob(), points: Math.max(600, Math.round(1.5 * byId("plot").clientWidth)) };
  const decoded = await getInParts("api/history", query, signal, (part) => isNew && showHistory(part, null));
  if (!decoded) throw new Error("the journal has no such channel");
  if (!chosen().has("from") && !chosen().has("last") && narrowToBulk(decoded)) return loadHistory(signal, isNew);
  plot.rows = sum(decoded.points, (point) => point.rows);
  const { from, until } = plot.stream.originals;
  const mayRemain = from !== null && from * 1000 < plot.range[1] && until * 1000 + 1 >= plot.range[0];
  showHistory(decoded, mayRemain && fitsDownload() ? await get("api/history", { ...query, exact: 1 }, signal) : null);
  await getInParts("api/events", windowQuery(plot.range), signal, ({ events, omitted, done }) => {
    if (done < 1 && !isNew) return;
    Object.assign(plot, { events, omitted });
    showEvents(done < 1 ? `Searching: ${Math.floor(100 * done)}%` : null);
  });
}

// The daemon follows a channel only from the first request on, so the journal gives the seconds before that.
async function loadLive(signal, isNew) {
  const latest = await get("api/plot", { stream: plot.stream.name, channel: plot.channel.name }, signal) ?? { x: [] };
  const rows = latest.x.map((x, i) => [x, nothing, flat(latest.original[i]), flat(latest.decoded[i])]);
  const length = 1000 * Math.min(600, 2400 / (plot.stream.nominal_rate || plot.stream.measured_rate || 120));
  const end = rows.at(-1)?.[0] ?? whole()[1];
  if (isNew) plot.seed = [];
  if (isTimed() && (isNew || (rows.length && rows[0][0] > end - length && !(plot.seed.at(-1)?.[0] >= rows[0][0])))) {
    const query = { ...windowQuery([end - length, end + 1]), channel: channelGlob(), points: 10000 };
    const [decoded, originals] = await Promise.all([0, 1].map((exact) => get("api/history", { ...query, exact }, signal)));
    plot.seed = decoded?.step === 0 ? singleRows(decoded, originals) : [];
  }
  const all = [...plot.seed.filter(([time]) => time >= end - length && !(time > rows[0]?.[0] - 0.01)), ...rows];
  plot.range = isTimed() ? [end - length, end] : null;
  draw(isTimed() ? withHoles(all, 0) : all, plot.range);
  byId("window").textContent = isTimed() ? `until ${instant(end)} UTC` : "";
  byId("plot-note").textContent = all.length ? differenceNote(all) : "Waiting for the next frame.";
}

// Called every second. It loads a new choice at once, and an open-ended one again when the stream has moved on enough.
async function refreshPlot(stream, channel) {
  const choice = `${location.hash}/${channel.name}/${stream.frames.from !== null}`;
  const isNew = choice !== plot.shown;
  if (plot.channel?.name !== channel.name || plot.stream?.name !== stream.name || isTimed() !== (stream.frames.from !== null)) {
    closePlot();
  }
  Object.assign(plot, { stream, channel, shown: choice });
  const live = isLive();
  const end = Math.min(whole()[1], chosenRange()[1]);
  if (!isNew && (plot.load || (!live && (end <= plot.loaded || performance.now() < plot.refreshAfter)))) return;
  if (live && view.paused && !isNew) return;
  for (const button of byId("spans").children) {
    button.ariaPressed = String(live ? button.value === "live" : !chosen().has("from") && button.value === (chosen().get("last") ?? ""));
    button.disabled = !isTimed() && button.value !== "live";
  }
  byId("moves").hidden = byId("found").hidden = live;
  byId("pause").hidden = !live;
  if (live) byId("download").hidden = true;

  plot.load?.abort();
  const load = (plot.load = new AbortController());
  const began = performance.now();
  try {
    await (live ? loadLive : loadHistory)(load.signal, isNew);
    plot.loaded = end;
  } catch (error) {
    if (load.signal.aborted) return;
    plot.loaded = -Infinity;
    byId("plot-note").textContent = `The plot could not be loaded: ${error.message}`;
  }
  if (plot.load !== load) return;
  plot.load = null;
  plot.refreshAfter = performance.now() + Math.max(2000, Math.min(plot.step, 60000), Math.min(10 * (performance.now() - began), 10000));
}

function closePlot() {
  plot.load?.abort();
  plot.graph?.destroy();
  Object.assign(plot, { load: null, graph: null, shown: "", events: [], bulk: [-Infinity, Infinity], strays: 0 });
  byId("events").hidden = byId("download").hidden = true;
  for (const id of ["events-note", "window", "plot-note"]) byId(id).textContent = "";
}

// Dragging, with a mouse or a finger, chooses a window.
function dragToZoom() {
  const area = byId("plot-area");
  const box = byId("selection");
  const place = (event) => event.clientX - area.getBoundingClientRect().left;
  let first = null;
  area.onpointerdown = (event) => {
    if (event.button !== 0 || !plot.graph || !isTimed()) return;
    first = place(event);
    area.setPointerCapture(event.pointerId);
  };
  area.onpointermove = (event) => {
    if (first === null) return;
    box.hidden = false;
    box.style.left = `${Math.min(first, place(event))}px`;
    box.style.width = `${Math.abs(first - place(event))}px`;
  };
  area.onpointerup = area.onpointercancel = (event) => {
    const ends = [first, place(event)].sort((a, b) => a - b);
    const chooses = first !== null && event.type === "pointerup" && ends[1] - ends[0] > 4;
    first = null;
    box.hidden = true;
    if (chooses) chooseRange(...ends.map((x) => plot.graph.toDataXCoord(x)));
  };
  area.ondblclick = () => isTimed() && choose({});
}

for (const button of byId("spans").children) {
  button.onclick = () => choose(button.value === "live" ? { live: 1 } : button.value ? { last: button.value } : {});
}
for (const button of byId("moves").children) {
  button.onclick = () => {
    const [from, until] = chosenRange();
    const [left, right] = button.value.split(" ").map((share) => from + share * (until - from));
    chooseRange(left, right);
  };
}
byId("kinds").onchange = () => showEvents();
dragToZoom();
repeat(refreshDetail, 1000);
