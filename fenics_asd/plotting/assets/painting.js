// The colours of one frame: a paint for each triangle, or a level on the scale for each point.

const kindColour = (look, number) => (number < 0 ? look.neutral : look.kinds[number % look.kinds.length]);

function orientationColour({ orientations: [x, y, z] }, n) {
  const mixed = [0, 1, 2].map((k) => n[0] * n[0] * x[k] + n[1] * n[1] * y[k] + n[2] * n[2] * z[k]);
  const brightest = Math.max(...mixed) || 1;
  return mixed.map((part) => part / brightest);
}

function facetOf(facets, normal) {
  let best = Math.cos((facets.angle * Math.PI) / 180), row = -1;
  for (let i = 0; i < facets.normals.length; i++) {
    const cosine = dot(facets.normals[i], normal);
    if (cosine >= best) best = cosine, row = facets.rows[i];
  }
  return row;
}

// `colour` is plain, orientation, body, facet, height, or the name of one of the frame's values.
function paintFrame({ look, facets }, frame, points, triangles, colour) {
  const count = points.length / 3, paints = new Float32Array(triangles.length);
  let scale = frame.values.find(({ name }) => name === colour);
  let levels = scale && decode(scale.levels, Uint8Array);
  if (colour === "height") {
    let low = Infinity, high = -Infinity;
    const heights = points.subarray(2 * count);
    for (const vertex of triangles.subarray(0, 3 * frame.free)) {
      low = Math.min(low, heights[vertex]), high = Math.max(high, heights[vertex]);
    }
    levels = Uint8ClampedArray.from(heights, (z) => (255 * (z - low)) / (high - low || 1));
    scale = { span: [low, high].map((z) => frame.low[2] + z * frame.step) };
  }
  const bodies = colour === "body" && frame.bodies && decode(frame.bodies, Uint8Array);
  const normalOf = (t) => {
    const side = (corner) => [0, 1, 2].map((k) => points[k * count + triangles[t + corner]] - points[k * count + triangles[t]]);
    const u = side(1), v = side(2);
    const n = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
    const length = Math.hypot(...n) || 1;
    return n.map((part) => part / length);
  };
  const paintOf = {
    plain: () => look.plain,
    orientation: (t) => orientationColour(look, normalOf(t)),
    facet: (t) => kindColour(look, facetOf(facets, normalOf(t))),
    body: (t) => kindColour(look, bodies ? bodies[triangles[t]] : 0),
  };
  const paint = Object.hasOwn(paintOf, colour) ? paintOf[colour] : () => look.neutral;
  for (let t = 0; t < triangles.length; t += 3) paints.set(t < 3 * frame.free ? paint(t) : look.cut, t);
  return { paints, levels, span: scale?.span };
}
