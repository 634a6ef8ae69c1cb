// Builds the page of `lem compare --html` from the data that page.cpp embeds.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const colors = { original: "#1463b0", decoded: "#e8730c", error: "#3c4656", bound: "#b3261e" };
const unpack = (text, Type) => new Type(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
const times = unpack(data.times, Float64Array);
// A long recording comes as two points, the least and the greatest, for each `stride` rows.
const rowsPerPoint = data.stride === 1 ? 1 : data.stride / 2;
const wholeSpan = [1, Math.max(2, data.rows)];
const number = (value, digits) => String(Number(value.toPrecision(digits)));

function add(parent, tag, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

function addTable(parent, lines, className = "") {
  const table = add(parent, "table", className);
  lines.forEach((line, row) => {
    const element = add(table, "tr");
    line.forEach((text, column) => {
      const heading = className ? row === 0 : column === 0;
      add(element, heading ? "th" : "td", column > 0 && /^DIFFER|, BROKEN by|: LOST,|INVENTED$/.test(text) ? "fault" : "", text);
    });
  });
  return table;
}

function describeRow(row) {
  const time = times[Math.floor((row - 1) / data.stride)];
  return `row ${Math.round(row)}` + (time === undefined ? "" : `, ${new Date(Math.round(time)).toISOString()}`);
}

// The least and greatest of values[from..to), in their order; null where none is finite.
function extremes(values, from, to) {
  let low = -1;
  let high = -1;
  for (let i = from; i < to; ++i) {
    if (Number.isNaN(values[i])) continue;
    if (low < 0 || values[i] < values[low]) low = i;
    if (high < 0 || values[i] > values[high]) high = i;
  }
  return low < 0 ? [null, null] : [values[Math.min(low, high)], values[Math.max(low, high)]];
}

// A few thousand lines of [row, ...traces] for the rows in view, with every spike kept.
function visible(traces, [firstRow, lastRow]) {
  const from = Math.max(0, Math.floor((firstRow - 1) / rowsPerPoint) - 1);
  const to = Math.min(traces[0].length, Math.ceil(lastRow / rowsPerPoint) + 1);
  const step = Math.ceil((to - from) / 2000);
  const lines = [];
  for (let i = from; i < to; i += step) {
    const pairs = traces.map((trace) => extremes(trace, i, Math.min(to, i + step)));
    for (let half = 0; half < Math.min(2, step); ++half) {
      lines.push([1 + (i + half * Math.floor(step / 2)) * rowsPerPoint, ...pairs.map((pair) => pair[half])]);
    }
  }
  return lines;
}

const common = { gridLineColor: "#e3e7ed", axisLineColor: "#9aa5b4", highlightCircleSize: 2 };

function plot(parent, className, lines, options) {
  // dygraphs hides the readout when the pointer leaves, so a box around it keeps its place.
  const readout = add(add(parent, "div", "readout"), "div");
  const element = add(parent, "div", className);
  element.style.width = "100%";
  return new Dygraph(element, lines, { ...common, legend: "onmouseover", labelsDiv: readout, ...options });
}

function addTraces(parent, bar, channel) {
  const level = (text) => Float64Array.from(unpack(text, Float32Array), (value) => value + channel.level);
  const values = [level(channel.original), level(channel.decoded)];
  const errors = [unpack(channel.error, Float32Array)];
  if (channel.bound > 0) {
    const bound = values[0].map((value) => (channel.relative ? (Math.abs(value) * channel.bound) / 100 : channel.bound));
    errors.push(bound, bound.map((value) => -value));
  }
  const graphs = [];
  let shown = wholeSpan;
  const show = (span) => {
    shown = span;
    graphs.forEach((graph, i) => graph.updateOptions({ file: visible([values, errors][i], span), dateWindow: span }));
  };
  const options = (drawAxis, digits) => ({
    dateWindow: wholeSpan,
    yRangePad: 6,
    axes: {
      x: { drawAxis, valueFormatter: describeRow, axisLabelWidth: 80, axisLabelFormatter: (x) => number(x, 12) },
      y: {
        axisLabelWidth: 70,
        pixelsPerLabel: drawAxis ? 18 : 30,
        valueFormatter: (y) => number(y, digits),
        axisLabelFormatter: (y) => number(y, 10),
      },
    },
    // A graph holds only the rows in view, so each zoom or pan loads it afresh.
    drawCallback: (graph, initial) => {
      const span = graph.isZoomed("x") ? graph.xAxisRange() : wholeSpan;
      if (!initial && (span[0] !== shown[0] || span[1] !== shown[1])) show(span);
    },
  });
  const dashed = { color: colors.bound, strokePattern: [4, 4] };
  graphs.push(
    plot(parent, "overlay", visible(values, shown), {
      ...options(false, 8),
      labels: ["row", "original", "decoded"],
      series: { original: { color: colors.original, strokeWidth: 1.6 }, decoded: { color: colors.decoded } },
      ylabel: "value",
    }),
    plot(parent, "error", visible(errors, shown), {
      ...options(true, 4),
      labels: ["row", "error", "bound", "-bound"].slice(0, errors.length + 1),
      series: { error: { color: colors.error }, bound: dashed, "-bound": dashed },
      xlabel: "row",
      ylabel: "error",
    }),
  );
  ["original", "decoded"].forEach((name, series) => {
    const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: true });
    add(bar, "label", name, ` ${name}`).prepend(box);
    box.onchange = () => graphs[0].setVisibility(series, box.checked);
  });
  const around = (row, reach = 150 * rowsPerPoint) => [Math.max(1, row - reach), Math.min(wholeSpan[1], row + reach)];
  add(bar, "button", "", "Largest error").onclick = () => show(around(channel.worst_row));
  add(bar, "button", "", "Zoom out").onclick = () => show(around((shown[0] + shown[1]) / 2, 2 * (shown[1] - shown[0])));
  add(bar, "button", "", "All rows").onclick = () => show(wholeSpan);
}

// Both axes are plotted as logarithms, with ticks at round values.
function logTicks(low, high, pixels) {
  const decades = high - low;
  const factors = pixels / decades > 130 ? [1, 2, 5] : [1];
  const every = Math.ceil((decades * 28) / pixels);
  const ticks = [];
  for (let power = Math.floor(low); power <= high; power += every) {
    for (const factor of factors) {
      const label = Math.abs(power) < 4 ? number(factor * 10 ** power, 1) : `${factor}e${power}`;
      ticks.push({ v: power + Math.log10(factor), label });
    }
  }
  return ticks;
}

function addSpectrum(parent, channel) {
  const powers = [channel.original_power, channel.decoded_power].map((text) => unpack(text, Float64Array));
  if (!powers.some((power) => power.some((value) => value > 0))) {
    add(parent, "p", "", "No spectrum: the values are too few, or do not vary.");
    return;
  }
  const log = (value) => (value > 0 ? Math.log10(value) : null);
  const lines = Array.from(unpack(channel.frequency, Float32Array), (f, i) => [f, powers[0][i], powers[1][i]].map(log));
  const axis = { ticker: logTicks, valueFormatter: (value) => (10 ** value).toPrecision(3) };
  plot(parent, "spectrum", lines, {
    labels: ["frequency", "original", "decoded"],
    series: { original: { color: colors.original, strokeWidth: 1.6 }, decoded: { color: colors.decoded } },
    xlabel: data.rate > 0 ? "frequency, Hz" : "frequency, cycles a row",
    ylabel: "power density",
    axes: { x: axis, y: { ...axis, axisLabelWidth: 60 } },
  });
}

function addChannel(channel, index) {
  const section = add(document.body, "section");
  section.id = `channel-${index}`;
  add(section, "h2", "", channel.title + (channel.unit ? `, ${channel.unit}` : ""));
  const bar = add(section, "div", "bar");
  const traces = add(section, "div");
  traces.style.minHeight = "480px";
  const lower = add(section, "div", "lower");
  const tables = add(lower, "div");
  addTable(tables, channel.findings);
  addTable(tables, channel.shape, "figures");
  const spectrum = add(lower, "div");
  const draw = () => {
    if (data.rows > 0) addTraces(traces, bar, channel);
    addSpectrum(spectrum, channel);
  };
  if (index < 12) return draw();
  // With hundreds of channels, drawing all at once would stall the page.
  const observer = new IntersectionObserver((entries) => {
    if (!entries.some((entry) => entry.isIntersecting)) return;
    observer.disconnect();
    draw();
  });
  observer.observe(section);
}

function addContents(parent) {
  const figures = (channel) => [
    ...channel.findings.slice(0, 4).map((line) => [line[0], line[1].replace(/ in row.*|, around.*/, "")]),
    ...[channel.shape[1], channel.shape[4]].map((line) => [`${line[0]}, ratio`, line[3]]),
  ];
  const lines = data.channels.map((channel) => ["", ...figures(channel).map((pair) => pair[1])]);
  const table = addTable(parent, [["channel", ...figures(data.channels[0]).map((pair) => pair[0])], ...lines], "figures");
  data.channels.forEach((channel, i) => {
    add(table.rows[i + 1].cells[0], "a", channel.broken ? "fault" : "", channel.title).href = `#channel-${i}`;
  });
}

document.title = `${data.decoded} against ${data.original}`;
const header = add(document.body, "header");
add(header, "h1", "", "Original and decoded");
addTable(header, [["original", data.original], ["decoded", data.decoded], ...data.overview]);
if (data.channels.length > 1) addContents(header);
add(header, "p", "", "Drag across a plot to zoom, shift-drag to pan, and double-click to see all of it.");
if (data.stride > 1) {
  add(header, "p", "", `The plots hold the least and greatest value of every ${data.stride} rows; the measures use all
    rows. For finer plots, compare fewer channels with --column, or a shorter recording.`);
}
data.channels.forEach(addChannel);
