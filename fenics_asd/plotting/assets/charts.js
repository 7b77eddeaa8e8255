// Curves against time, as SVG.

const BOX = { width: 320, height: 250, left: 58, right: 308, top: 30, bottom: 212 };

function svgElement(parent, name, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return parent.appendChild(element);
}

// Maps the values to the pixels `from` to `to`, with a share `padding` to spare at each end.
function makeScale(values, logarithmic, from, to, padding) {
  const forward = logarithmic ? Math.log10 : (value) => value;
  const back = logarithmic ? (value) => 10 ** value : (value) => value;
  const usable = values.map(forward).filter(Number.isFinite);
  let low = usable.length ? Math.min(...usable) : 0, high = usable.length ? Math.max(...usable) : 0;
  const flat = high - low <= 1e-9 * Math.abs(high);
  const spare = flat ? 0.05 * Math.abs(high) || 1 : padding * (high - low);
  low -= spare, high += spare;
  const isCount = padding > 0 && usable.every(Number.isInteger) && Math.max(...usable) < 1e6;
  const step = Math.max(roundDown((high - low) / 2.2), logarithmic || isCount ? 1 : 0), ticks = [];
  for (let k = Math.ceil(low / step - 1e-9); k <= high / step + 1e-9; k++) ticks.push(back(k * step));
  if (logarithmic && ticks.length < 2) ticks.splice(0, 1, back(low), back(high));
  return {
    ticks,
    digits: logarithmic ? 2 : 10,
    pixel: (value) => from + ((forward(value) - low) / (high - low)) * (to - from),
    value: (pixel) => back(low + ((pixel - from) / (to - from)) * (high - low)),
  };
}

// Draws a chart, and returns the function that moves its cursor to a time.
function drawChart(parent, { curve, bound, others = [], times, timeUnit, logTime, logValues, events, onPick }) {
  const { left, right, top, bottom } = BOX;
  const [size, unit] = timeUnit;
  const svg = svgElement(parent, "svg", { viewBox: `0 0 ${BOX.width} ${BOX.height}` });
  const x = makeScale(times.map((time) => time / size), logTime, left, right, 0);
  const y = makeScale([...curve.y, ...(bound?.y ?? []), ...others.flatMap((other) => other.y)], logValues, bottom, top, 0.07);
  const label = (px, py, anchor, text, more = {}) =>
    svgElement(svg, "text", { x: px, y: py, "text-anchor": anchor, ...more }, text);
  const upright = (px, y1, more) => svgElement(svg, "line", { x1: px, x2: px, y1, y2: bottom, ...more });
  const trace = (line, name) => {
    const points = line.x.map((time, i) => [x.pixel(time / size), y.pixel(line.y[i])])
      .filter((point) => point.every(Number.isFinite));
    if (points.length === 1) points.push(points[0]);
    svgElement(svg, "polyline", { class: name, points: points.join(" ") }).style.stroke = line.colour ?? "";
  };

  label(0, 18, "start", curve.title, { class: "title" });
  label((left + right) / 2, bottom + 31, "middle", unit ? `time (${unit})` : "time");
  for (const tick of y.ticks) {
    const py = y.pixel(tick);
    svgElement(svg, "line", { class: "grid", x1: left, x2: right, y1: py, y2: py });
    label(left - 6, py + 4, "end", formatNumber(tick, y.digits));
  }
  for (const tick of x.ticks) {
    upright(x.pixel(tick), top, { class: "grid" });
    label(x.pixel(tick), bottom + 16, "middle", formatNumber(tick, x.digits));
  }
  for (const event of events) {
    const px = Math.max(left, x.pixel(event.time / size));
    const mark = upright(px, event.minor ? bottom - 7 : top, { class: "event", stroke: event.colour });
    svgElement(mark, "title", {}, `${event.kind}: ${event.text}`);
  }
  if (bound) {
    trace(bound, "bound");
    label(left + 4, y.pixel(bound.y[0]) - 5, "start", bound.title);
  }
  trace(curve, "curve");
  for (const other of others) {
    trace(other, "curve");
    label(right - 2, y.pixel(other.y.at(-1)) - 4, "end", other.title);
  }

  svg.onclick = (event) => {
    const box = svg.getBoundingClientRect();
    onPick(size * x.value(((event.clientX - box.left) / box.width) * BOX.width));
  };
  const cursor = upright(left, top, { class: "cursor" });
  return (time) => {
    const px = Math.max(left, Math.min(right, x.pixel(time / size)));
    cursor.setAttribute("x1", px);
    cursor.setAttribute("x2", px);
  };
}
