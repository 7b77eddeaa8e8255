// Connects the page's controls to the viewer and the charts. Text goes in as textContent only.

const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("data").textContent);
const slider = byId("slider");
const eventColour = (kind) => (Object.hasOwn(run.eventColours, kind) ? run.eventColours[kind] : "#888");
const viewer = run.frames.length ? new Viewer(byId("surface"), run, drawRuler) : null;
let cursors = [];

let ruler = null, legend = null;
const COLOUR_NAMES = new Map([["mu", "chemical potential μ"], ["facet", "facet family"]]);
const timeText = (time) => `t = ${withUnit(time, run.units.time)}`;

function drawRuler(pixelsPerLength) {
  const length = roundDown(110 / pixelsPerLength);
  ruler = { pixels: length * pixelsPerLength, text: withUnit(length, run.units.length) };
  byId("ruler").style.width = `${ruler.pixels}px`;
  byId("ruler").textContent = ruler.text;
}

function save(name, blob) {
  const link = Object.assign(document.createElement("a"), { download: name, href: URL.createObjectURL(blob) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10000);
}

function showFrame() {
  if (!viewer) return;
  const frame = run.frames[slider.value], colour = byId("colour").value, mode = byId("mode").value;
  viewer.edges = byId("edges").checked;
  byId("axis").hidden = byId("place").hidden = mode === "whole";
  viewer.cut = mode === "whole" ? null
    : { axis: byId("axis").selectedIndex, share: byId("place").valueAsNumber, isSection: mode === "section" };
  viewer.show(slider.value, colour);
  byId("time").textContent = timeText(frame.time);
  const { span } = viewer.painted, name = colour === "mu" ? "μ" : colour;
  const text = (value) => (colour === "height" ? withUnit(value, run.units.length) : formatNumber(value));
  legend = span && [`${name} ≤ ${text(span[0])}`, `≥ ${text(span[1])}`];
  byId("legend").hidden = !legend;
  if (legend) [byId("mu-low").textContent, byId("mu-high").textContent] = legend;
  const drawn = frame.free, count = (number) => number.toLocaleString("en");
  byId("detail").textContent = [
    `${count(frame.triangles)} triangles${drawn < frame.triangles ? `, simplified to ${count(drawn)}` : ""}.`,
    run.frames.length < run.saved ? `Shows ${run.frames.length} of the ${run.saved} saved frames.` : "",
    colour === "mu" && !span ? "This frame has no μ." : "",
    "Drag to turn, Shift-drag to move, scroll to zoom.",
  ].join(" ");
  for (const move of cursors) move(frame.time);
}

function showIndex(index) {
  slider.value = index;
  showFrame();
}

function showTime(time) {
  const gaps = run.frames.map((frame) => Math.abs(frame.time - time));
  showIndex(gaps.indexOf(Math.min(...gaps)));
}

function setUpViewer() {
  slider.max = run.frames.length - 1;
  slider.value = slider.max;
  const names = new Set([...(run.frames[0].regions ? ["grain"] : []), "mu", ...run.frames.flatMap((frame) => frame.values.map(({ name }) => name))]);
  for (const name of ["height", "orientation", run.facets && "facet", run.frames.some((frame) => frame.bodies) && "body", "plain"]) {
    if (name) names.add(name);
  }
  for (const name of names) byId("colour").add(new Option(COLOUR_NAMES.get(name) ?? name, name));
  slider.oninput = byId("place").oninput = byId("colour").onchange = byId("edges").onchange = showFrame;
  const faceOn = () => run.look.views[["side", "front", "top"][byId("axis").selectedIndex]];
  byId("reset").onclick = () => viewer.reset(byId("mode").value === "section" ? faceOn() : undefined);
  byId("top").onclick = () => viewer.reset(run.look.views.top);
  byId("mode").onchange = byId("axis").onchange = () => {
    if (byId("mode").value === "section" || viewer.cut?.isSection) byId("reset").click();
    showFrame();
  };
  byId("save-view").onclick = () => composedView(viewer, { time: byId("time").textContent, ruler, legend })
    .toBlob((blob) => save("view.png", blob));
  byId("ramp").style.background = `linear-gradient(to right, ${run.look.ramp.map(cssColour)})`;

  let timer = null;
  const atEnd = () => slider.value === slider.max;
  const advance = () => (atEnd() ? toggle() : showIndex(slider.valueAsNumber + 1));
  function toggle() {
    clearInterval(timer);
    timer = timer ? null : setInterval(advance, Math.max(50, Math.min(400, 5000 / run.frames.length)));
    byId("play").textContent = timer ? "Pause" : "Play";
    if (timer && atEnd()) showIndex(0);
  }
  byId("play").onclick = toggle;
}

function drawCharts() {
  const { curves } = run;
  const events = run.events.map((event) => (
    { ...event, colour: eventColour(event.kind), minor: run.minorEvents.includes(event.kind) }
  ));
  byId("charts").replaceChildren();
  const shares = facetCurves(), charts = Object.keys(curves).filter((key) => key !== "wulff").map((key) => ({
    curve: curves[key],
    bound: key === "energy" ? curves.wulff : null,
    logValues: key === "dt" && Math.max(...curves.dt.y) > 30 * Math.min(...curves.dt.y),
  }));
  if (shares.length) {
    charts.push({ curve: { title: `Share of the area within ${run.facets.angle}° of a facet`, x: [], y: [] }, others: shares });
  }
  const times = curves.energy.x, timeUnit = suitedUnit(times.at(-1), run.units.time);
  cursors = charts.map((chart) => drawChart(byId("charts"), {
    ...chart, times, timeUnit, logTime: byId("log-time").checked, events, onPick: showTime,
  }));
}

function facetCurves() {
  const x = run.frames.map((frame) => frame.time);
  return (run.facets?.names ?? []).map((title, row) => (
    { title, x, y: run.frames.map((frame) => frame.shares[row]), colour: cssColour(kindColour(run.look, row)) }
  )).filter(({ y }) => y.some(Boolean));
}

// A column for each curve, with a blank where a curve has no point at a time.
function curvesAsCsv() {
  const columns = [...Object.entries(run.curves), ...facetCurves().map((curve) => [`share of ${curve.title}`, curve])];
  const times = [...new Set(columns.flatMap(([, curve]) => curve.x))].sort((a, b) => a - b);
  const values = columns.map(([, { x, y }]) => new Map(x.map((time, i) => [time, y[i]])));
  const nameOf = (key, { title }) => (/^volume error/i.test(title) ? "volume_error" : key.replace(/^[=+\-@]|[",]/g, "_"));
  const rows = times.map((time) => [time, ...values.map((column) => column.get(time) ?? "")]);
  return [["time", ...columns.map((column) => nameOf(...column))], ...rows].join("\n") + "\n";
}

function markAs(element, kind, text) {
  element.className = "swatch";
  element.style.setProperty("--swatch", eventColour(kind));
  element.textContent = text;
}

function listEvents() {
  for (const event of run.events) {
    const row = byId(run.meshEvents.includes(event.kind) ? "repairs" : "events").insertRow();
    row.insertCell().textContent = timeText(event.time);
    markAs(row.insertCell(), event.kind, event.kind);
    row.insertCell().textContent = event.text;
    row.title = `Step ${event.step}`;
    row.onclick = () => showTime(event.time);
  }
  for (const [kind, count] of run.eventCounts) {
    markAs(byId("key").appendChild(document.createElement("span")), kind, `${kind} × ${count}`);
    byId("key").append(" ");
  }
  const total = run.eventCounts.reduce((sum, [, count]) => sum + count, 0);
  const repairs = run.eventCounts.reduce((sum, [kind, count]) => sum + count * run.meshEvents.includes(kind), 0);
  byId("routine").hidden = !repairs;
  byId("routine-count").textContent = `${repairs} routine repair${repairs > 1 ? "s" : ""} of the mesh`;
  if (total === repairs) byId("events-note").textContent = "The topology did not change.";
  if (total > run.events.length) {
    byId("events-note").textContent = `${run.events.length} of ${total} events; history.csv has all.`;
  }
}

// Browsers would break 1e-14 and --until at their hyphens, and a long path anywhere but at its slashes.
function keepWordsWhole(cell) {
  const word = (textContent) => Object.assign(document.createElement("span"), { className: "word", textContent });
  cell.replaceChildren(...cell.textContent.split(/([^\s/]*\/|[^\s/]*-[^\s/]*\/?)/).map((part, i) => (i % 2 ? word(part) : part)));
}

if (viewer) {
  setUpViewer();
} else {
  for (const part of byId("viewer").querySelectorAll("label, button, select, input, #stage")) part.hidden = true;
  byId("detail").textContent = "No surface has been saved yet.";
}
if (run.curves.energy) {
  byId("log-time").checked = run.logTime;
  byId("log-time").onchange = () => {
    drawCharts();
    showFrame();
  };
  byId("save-curves").onclick = () => save("curves.csv", new Blob(["\ufeff", curvesAsCsv()], { type: "text/csv" }));
  drawCharts();
} else {
  byId("save-curves").hidden = true;
  byId("log-time").parentElement.hidden = true;
  byId("key").textContent = "No step has been recorded yet.";
}
listEvents();
document.querySelectorAll("td").forEach(keepWordsWhole);
showFrame();
