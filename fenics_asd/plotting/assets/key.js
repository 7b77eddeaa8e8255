// What is drawn over the surface: the axes, and the key to the colours.

function pen(context, ink, size) {
  Object.assign(context, {
    font: `${size}px system-ui, sans-serif`, textAlign: "center", textBaseline: "middle",
    lineWidth: 1.5, fillStyle: ink, strokeStyle: ink,
  });
}

function drawAxes(context, axes, ink, x, y) {
  pen(context, ink, 12);
  for (let k = 0; k < 3; k++) {
    const reach = Math.hypot(axes[0][k], axes[1][k]), out = 22 + 9 / reach;
    if (reach < 0.1) continue;
    context.beginPath();
    context.moveTo(x, y);
    context.lineTo(x + 22 * axes[0][k], y - 22 * axes[1][k]);
    context.stroke();
    context.fillText("xyz"[k], x + out * axes[0][k], y - out * axes[1][k]);
  }
}

// A ball has every orientation once. A crystal's facets, or else the axes, are marked on it.
function drawBall(context, axes, { look, facets, poles }, hasGrains, ink, x, y) {
  const radius = 52;
  for (let row = -radius; row < radius; row += 2) {
    for (let column = -radius; column < radius; column += 2) {
      const right = (column + 1) / radius, up = -(row + 1) / radius, rest = 1 - right ** 2 - up ** 2;
      if (rest < 0) continue;
      const n = [0, 1, 2].map((k) => right * axes[0][k] + up * axes[1][k] + Math.sqrt(rest) * axes[2][k]);
      context.fillStyle = cssColour(hasGrains ? directionColour(poles, n) : orientationColour(look, n));
      context.fillRect(x + column, y + row, 2, 2);
    }
  }
  if (hasGrains) {
    pen(context, ink, 11);
    context.fillText("direction along z", x, y - radius - 9);
    facets = { normals: [[0, 0, 1], [0, -0.707, 0.707], [0.577, -0.577, 0.577]], planes: ["[001]", "[01̅1]", "[11̅1]"] };
  }
  const normals = facets?.normals ?? [1, -1].flatMap((s) => [[s, 0, 0], [0, s, 0], [0, 0, s]]);
  const names = facets?.planes ?? ["x", "y", "z", "−x", "−y", "−z"], taken = [];
  pen(context, "#222b38", 10);
  normals.forEach((normal, i) => {
    const [right, up, towards] = axes.map((axis) => radius * dot(axis, normal));
    if (towards < 15 || taken.some(([a, b]) => Math.abs(a - right) < 30 && Math.abs(b - up) < 13)) return;
    taken.push([right, up]);
    context.fillText(names[i], x + right, y - up);
  });
}

function drawSwatches(context, { look, facets }, ink, x, y) {
  const rows = [...new Set(facets.rows)].sort((a, b) => a - b).slice(0, 16);
  pen(context, ink, 12);
  context.textAlign = "left";
  [...rows, -1].reverse().forEach((row, i) => {
    context.fillStyle = cssColour(kindColour(look, row));
    context.fillRect(x, y - 17 * i - 5, 11, 11);
    context.fillStyle = ink;
    context.fillText(row < 0 ? `rounded (> ${facets.angle}°)` : facets.names[row], x + 16, y - 17 * i + 1);
  });
}

// The view as a picture on white, with the time, the scale bar and the colour scale drawn in.
function composedView(viewer, { time, ruler, legend }) {
  const density = 2, ink = "#222b38", { clientWidth: width, clientHeight: height } = viewer.canvas;
  viewer.draw(density, ink);
  const canvas = Object.assign(document.createElement("canvas"), { width: width * density, height: height * density });
  const context = canvas.getContext("2d");
  context.scale(density, density);
  context.fillStyle = "#fff";
  context.fillRect(0, 0, width, height);
  context.drawImage(viewer.canvas, 0, 0, width, height);
  viewer.redraw();
  pen(context, ink, 12);
  context.fillText(time, width - 60, 14);
  context.fillText(ruler.text, 8 + ruler.pixels / 2, 14);
  context.fillRect(8, 23, ruler.pixels, 2);
  if (legend) {
    const left = width - 190, ramp = context.createLinearGradient(left, 0, left + 130, 0);
    context.fillText(legend[0], left, height - 30);
    context.fillText(legend[1], left + 130, height - 30);
    viewer.look.ramp.forEach((stop, i, all) => ramp.addColorStop(i / (all.length - 1), cssColour(stop)));
    context.fillStyle = ramp;
    context.fillRect(left, height - 20, 130, 10);
  }
  return canvas;
}
