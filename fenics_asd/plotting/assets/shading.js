// What hides the mesh and shows the depth. `shading.py` and `render.py` do the same for pictures.

function faceNormals(points, triangles) {
  const count = points.length / 3, normals = new Float32Array(triangles.length);
  const areas = new Float32Array(triangles.length / 3);
  for (let t = 0; t < triangles.length; t += 3) {
    const side = (corner, k) => points[k * count + triangles[t + corner]] - points[k * count + triangles[t]];
    const part = (j, k) => side(1, j) * side(2, k) - side(1, k) * side(2, j);
    const x = part(1, 2), y = part(2, 0), z = part(0, 1), area = Math.sqrt(x * x + y * y + z * z) || 1;
    normals[t] = x / area, normals[t + 1] = y / area, normals[t + 2] = z / area, areas[t / 3] = area;
  }
  return { normals, areas };
}

// The mean of the normals around each corner, as far as no crease parts them. Flat triangles count
// for most, so a facet stays flat up to its border. Those from `free` on are caps, and stay flat too.
function cornerNormals({ crease, flat }, count, triangles, free, regions, { normals, areas }) {
  const last = new Int32Array(count).fill(-1), previous = new Int32Array(free), face = (c) => c - (c % 3);
  const isHidden = (t) => regions && regions[(2 * t) / 3 + 1] > 0;
  for (let c = 0; c < free; c++) if (!isHidden(face(c))) previous[c] = last[triangles[c]], last[triangles[c]] = c;
  const cosine = (s, t) => normals[s] * normals[t] + normals[s + 1] * normals[t + 1] + normals[s + 2] * normals[t + 2];
  const spreads = Float32Array.from(last, (first) => {
    let least = 1;
    for (let c = first; c >= 0; c = previous[c]) least = Math.min(least, cosine(face(first), face(c)));
    return Math.sqrt(Math.max(2 - 2 * least, 0));
  });
  const weights = areas.map((area, t) => (
    area / (flat + Math.min(spreads[triangles[3 * t]], spreads[triangles[3 * t + 1]], spreads[triangles[3 * t + 2]]))
  ));
  const found = new Float32Array(3 * triangles.length);
  for (let corner = 0; corner < triangles.length; corner++) {
    const t = face(corner);
    let x = 1e-6 * normals[t], y = 1e-6 * normals[t + 1], z = 1e-6 * normals[t + 2];
    for (let c = t < free && !isHidden(t) ? last[triangles[corner]] : -1; c >= 0; c = previous[c]) {
      const s = face(c), weight = weights[s / 3];
      if (cosine(s, t) < crease || (regions && regions[(2 * s) / 3] !== regions[(2 * t) / 3])) continue;
      x += weight * normals[s], y += weight * normals[s + 1], z += weight * normals[s + 2];
    }
    const length = Math.sqrt(x * x + y * y + z * z) || 1;
    found[3 * corner] = x / length, found[3 * corner + 1] = y / length, found[3 * corner + 2] = z / length;
  }
  return found;
}

// Darken hollows, the places where the depth jumps, and the lines between grains.
function darken({ data, width, height }, depth, grains, { shadow: [strength, share], lines }, density, isSection) {
  const reach = share * Math.min(width, height), pairs = density > 1 && !isSection ? 8 : 0;
  // Each of a square of four pixels has its own pairs, which hides the steps of the shadows.
  const offsets = [0, 1, 2, 3].map((own) => Array.from({ length: pairs }, (_, pair) => {
    const k = 4 * pair + own, radius = (reach * (k + 4)) / (2 * pairs);
    return [Math.round(radius * Math.cos(2.4 * k)), Math.round(radius * Math.sin(2.4 * k)), radius];
  }));
  for (let i = width; i < depth.length - width; i++) {
    if (!data[4 * i + 3]) continue;
    const column = i % width;
    let hollow = 0, shade = 1;
    if (data[4 * i + 3] !== INSIDE) {
      for (const [dx, dy, radius] of offsets[(column & 1) + 2 * ((i / width) & 1)]) {
        const middle = (depth[i + dy * width + dx] + depth[i - dy * width - dx]) / 2;
        if (middle > depth[i] && Math.abs(dx) <= Math.min(column, width - 1 - column)) hollow += Math.min((middle - depth[i]) / radius, 1) / pairs;
      }
      const farthest = Math.min(depth[i - 1], depth[i + 1], depth[i - width], depth[i + width]);
      shade = (1 - strength * hollow) * (!isSection && depth[i] - farthest > 12 * density ? lines[0] : 1);
    }
    if (grains[i] > Math.min(grains[i - 1], grains[i + 1], grains[i - width], grains[i + width])) shade = lines[1];
    if (shade < 1) for (let k = 0; k < 3; k++) data[4 * i + k] *= shade;
  }
}
