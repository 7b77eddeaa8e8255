// The surface, drawn through a depth buffer in plain JavaScript. WebGL is often missing on the
// remote desktops of clusters, and the report's meshes are small enough to do without it.

const BOX_FACES = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];

// The opacity that marks a pixel as on the cut.
const INSIDE = 254;

class Viewer {
  constructor(canvas, run, onDraw) {
    const { frames, meshes, look } = run;
    // `cut` is null, or has an axis, a share of the way along it, and whether it is a section.
    Object.assign(this, { canvas, run, frames, meshes, look, onDraw, edges: false, cut: null });
    const ends = (pick, key) => [0, 1, 2].map((k) => pick(...frames.map((frame) => frame[key][k])));
    const low = ends(Math.min, "low"), high = ends(Math.max, "high");
    this.box = [low, high];
    this.centre = low.map((value, k) => (value + high[k]) / 2);
    const margin = run.plate ? 1.15 : 1;
    this.diameter = margin * Math.hypot(...low.map((value, k) => high[k] - value));
    this.ramp = Float32Array.from({ length: 3 * 256 }, (_, i) => {
      const place = (Math.floor(i / 3) / 255) * (look.ramp.length - 1);
      const stop = Math.min(Math.floor(place), look.ramp.length - 2), part = place - stop;
      return (1 - part) * look.ramp[stop][i % 3] + part * look.ramp[stop + 1][i % 3];
    });
    this.listen();
    this.reset();
  }

  reset(view = this.look.view) {
    [this.azimuth, this.elevation] = view;
    this.zoom = 1;
    this.pan = [0, 0];
    this.redraw();
  }

  show(index, colour) {
    const frame = this.frames[index];
    if (frame === this.frame && colour === this.colour) return this.redraw();
    if (frame.mesh !== this.frame?.mesh) this.triangles = decode(this.meshes[frame.mesh], Uint16Array);
    this.frame = frame;
    this.points = decode(frame.points, Uint16Array);
    this.colour = colour;
    this.painted = paintFrame(this.run, frame, this.points, this.triangles, colour);
    this.redraw();
  }

  listen() {
    const canvas = this.canvas;
    const turn = (right, down) => {
      this.azimuth -= right;
      this.elevation = Math.max(-90, Math.min(90, this.elevation + down));
      this.redraw();
    };
    const magnify = (factor) => {
      const zoom = Math.max(0.3, Math.min(40, this.zoom * factor));
      this.pan = this.pan.map((pixels) => (pixels * zoom) / this.zoom);
      this.zoom = zoom;
      this.redraw();
    };
    let last;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      last = event;
    };
    canvas.onpointermove = (event) => {
      if (!canvas.hasPointerCapture(event.pointerId) || !event.isPrimary) return;
      const right = event.clientX - last.clientX, down = event.clientY - last.clientY;
      last = event;
      if (!event.shiftKey) return turn(0.45 * right, 0.45 * down);
      this.pan = [this.pan[0] + right, this.pan[1] + down];
      this.redraw();
    };
    canvas.onwheel = (event) => {
      event.preventDefault();
      magnify(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.0015)));
    };
    const keys = {
      ArrowLeft: () => turn(-10, 0), ArrowRight: () => turn(10, 0),
      ArrowUp: () => turn(0, -10), ArrowDown: () => turn(0, 10),
      "+": () => magnify(1.25), "-": () => magnify(0.8),
    };
    canvas.onkeydown = (event) => {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    };
    new ResizeObserver(() => this.redraw()).observe(canvas);
  }

  // Coarse at once, to follow the pointer, and fine when things come to rest.
  redraw() {
    this.canvas.setAttribute("aria-busy", "true");
    cancelAnimationFrame(this.coarse);
    clearTimeout(this.fine);
    this.coarse = requestAnimationFrame(() => {
      this.draw(1);
      this.fine = setTimeout(() => {
        this.draw(2);
        this.canvas.setAttribute("aria-busy", "false");
      }, 120);
    });
  }

  // The directions right, up and towards the viewer.
  axes() {
    const a = (this.azimuth * Math.PI) / 180, e = (this.elevation * Math.PI) / 180;
    const { sin, cos } = Math;
    return [
      [-sin(a), cos(a), 0],
      [-sin(e) * cos(a), -sin(e) * sin(a), cos(e)],
      [cos(e) * cos(a), cos(e) * sin(a), sin(e)],
    ];
  }

  draw(density, ink = getComputedStyle(this.canvas).color) {
    const { canvas, frame, points, cut } = this;
    if (!frame || !canvas.clientWidth) return;
    const width = (canvas.width = canvas.clientWidth * density);
    const height = (canvas.height = canvas.clientHeight * density);
    const scale = (1.05 * this.zoom * Math.min(width, height)) / this.diameter, axes = this.axes();
    // Slightly off the pixels, so that none lies on an edge and counts for both its triangles.
    const middle = [width / 2 + density * this.pan[0] + 0.0137, height / 2 + density * this.pan[1] + 0.0291, 0];
    const place = cut && this.box[0][cut.axis] + cut.share * (this.box[1][cut.axis] - this.box[0][cut.axis]);
    // Screen coordinates; and with a cut, how far each point is before the plane.
    const project = (coordinates, low, step) => {
      const count = coordinates.length / 3, corner = low.map((value, k) => value - this.centre[k]);
      const along = ([a, b, c], offset) => {
        const result = new Float64Array(count);
        for (let i = 0; i < count; i++) {
          result[i] = offset + step * (a * coordinates[i] + b * coordinates[count + i] + c * coordinates[2 * count + i]);
        }
        return result;
      };
      const screen = axes.map((axis, k) => {
        const signed = axis.map((value) => value * (k === 1 ? -scale : scale));
        return along(signed, middle[k] + dot(signed, corner));
      });
      const side = cut && (axes[2][cut.axis] < 0 ? -1 : 1);
      return [...screen, cut && along([0, 1, 2].map((k) => (k === cut.axis) * side), side * (low[cut.axis] - place))];
    };
    const context = canvas.getContext("2d"), image = context.createImageData(width, height);
    const depth = new Float32Array(width * height).fill(-1e30), edgeWidth = this.edges ? 0.4 * density : 0;
    const grains = new Uint16Array(width * height);
    const mesh = { grains, triangles: this.triangles, free: 3 * frame.free, ...this.painted, inside: this.look.cut };
    this.fill(image, depth, project(points, frame.low, frame.step), mesh, edgeWidth);
    if (this.run.plate && this.elevation >= 0) {
      const corners = [0, 1, 2].flatMap((k) => [0, 1, 2, 3, 4, 5, 6, 7].map((i) => this.run.plate[(i >> k) & 1][k]));
      const triangles = BOX_FACES.flatMap(([a, b, c, d]) => [a, b, c, a, c, d]), { substrate } = this.look;
      const plate = { grains, facets: [], triangles, free: 0, paints: triangles.map((_, i) => substrate[i % 3]), inside: substrate };
      this.fill(image, depth, project(corners, [0, 0, 0], 1), plate, 0);
    }
    darken(image, depth, grains, this.look, density, cut?.isSection);
    context.putImageData(image, 0, 0);
    context.scale(density, density);
    const right = canvas.clientWidth, bottom = canvas.clientHeight;
    drawAxes(context, axes, ink, 38, bottom - 38);
    if (this.colour === "orientation") drawBall(context, axes, this.run, frame.regions, ink, right - 68, bottom - 60);
    if (this.colour === "facet") drawSwatches(context, this.run, ink, right - 112, bottom - 12);
    this.onDraw(scale / density);
  }

  // The cut lies in material where the ray behind it leaves the surface more often than it enters.
  // Counting, unlike looking at the first triangle, is not misled by the folds of a simplified mesh.
  // Among grains, the first triangle tells: by the region that it turns to the viewer.
  fill({ data, width, height }, depth, [x, y, z, before], mesh, edgeWidth) {
    const { triangles, free, paints, levels, facets, normals, regions, grains, grainPaint, inside } = mesh;
    const { ramp, look } = this, isSection = this.cut?.isSection, normal = [0, 0, 0], axes = this.axes();
    const winding = before && new Int16Array(width * height);
    const lamps = look.lights.map((lamp) => [0, 1, 2].map((k) => dot(lamp, axes.map((axis) => axis[k]))));
    const lightAt = (i, sign) => lamps.reduce((sum, [p, q, r]) => (
      sum + Math.max(0, sign * (p * normals[i] + q * normals[i + 1] + r * normals[i + 2]))
    ), look.ambient);
    for (let t = 0; t < triangles.length; t += 3) {
      const a = triangles[t], b = triangles[t + 1], c = triangles[t + 2];
      const ux = x[b] - x[a], uy = y[b] - y[a], uz = z[b] - z[a];
      const vx = x[c] - x[a], vy = y[c] - y[a], vz = z[c] - z[a];
      const area = ux * vy - uy * vx, isBack = before && area > 0;
      if (Math.abs(area) < 1e-9 || (before && Math.min(before[a], before[b], before[c]) > 0)) continue;
      const side = regions && (2 * t) / 3;
      if (regions && !before && regions[side + 1]) continue;
      const nx = uy * vz - uz * vy, ny = ux * vz - uz * vx;
      const length = Math.sign(area) * Math.sqrt(nx * nx + ny * ny + area * area);
      normal[0] = nx / length, normal[1] = ny / length, normal[2] = area / length;
      let light = look.ambient;
      for (const lamp of look.lights) light += Math.max(0, dot(lamp, normal));
      const [lightA, lightB, lightC] = [0, 3, 6].map((i) => (normals ? lightAt(3 * t + i, area > 0 ? -1 : 1) : light));
      const isScaled = levels && t < free, edges = edgeWidth && t < free;
      // A pixel is on the mesh where a barycentric coordinate is below its margin.
      const rim = edges ? edgeWidth / Math.abs(area) : 0;
      const marginA = rim && rim * Math.hypot(ux - vx, uy - vy);
      const marginB = rim && rim * Math.hypot(vx, vy), marginC = rim && rim * Math.hypot(ux, uy);
      const left = Math.max(0, Math.ceil(Math.min(x[a], x[b], x[c])));
      const right = Math.min(width - 1, Math.floor(Math.max(x[a], x[b], x[c])));
      const top = Math.max(0, Math.ceil(Math.min(y[a], y[b], y[c])));
      const bottom = Math.min(height - 1, Math.floor(Math.max(y[a], y[b], y[c])));
      for (let row = top; row <= bottom; row++) {
        for (let column = left; column <= right; column++) {
          const dx = column - x[a], dy = row - y[a], pixel = row * width + column;
          const wb = (dx * vy - dy * vx) / area, wc = (ux * dy - uy * dx) / area, wa = 1 - wb - wc;
          if (wa < -1e-9 || wb < -1e-9 || wc < -1e-9) continue;
          if (before) {
            if (wa * before[a] + wb * before[b] + wc * before[c] > 0) continue;
            if (!regions) winding[pixel] += isBack ? 1 : -1;
            if (!regions && (isBack || isSection)) continue;
          }
          const near = z[a] + wb * uz + wc * vz;
          if (near <= depth[pixel]) continue;
          depth[pixel] = near;
          grains[pixel] = regions ? regions[side] : 0;
          if (regions && before) {
            winding[pixel] = Number(regions[side + !isBack] > 0);
            if (winding[pixel] || isSection) grains[pixel] = regions[side + !isBack];
            if (winding[pixel] || isSection) continue;
          }
          const shade = (edges && (wa < marginA || wb < marginB || wc < marginC) ? 150 : 255) * (wa * lightA + wb * lightB + wc * lightC);
          let facet = null;
          for (let i = 0, most = -1; i < facets.length && t < free; i++) {
            const { shares, paint } = facets[i], share = wa * shares[a] + wb * shares[b] + wc * shares[c];
            if (share > most) most = share, facet = paint;
          }
          const level = isScaled ? 3 * Math.round(wa * levels[a] + wb * levels[b] + wc * levels[c]) : 0;
          for (let k = 0; k < 3; k++) data[4 * pixel + k] = shade * (isScaled ? ramp[level + k] : facet ? facet[k] : paints[t + k]);
          data[4 * pixel + 3] = 255;
        }
      }
    }
    for (let pixel = 0; before && pixel < winding.length; pixel++) {
      if (winding[pixel] <= 0) continue;
      const paint = grainPaint ? grainPaint(grains[pixel]) : inside;
      for (let k = 0; k < 3; k++) data[4 * pixel + k] = 240 * paint[k];
      data[4 * pixel + 3] = INSIDE;
      depth[pixel] = 1e30;
    }
  }
}
