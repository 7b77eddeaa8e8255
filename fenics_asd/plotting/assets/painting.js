// The colours of one frame: a paint for each triangle, or a level on the scale for each point.

const kindColour = (look, number) => (number < 0 ? look.neutral : look.kinds[number % look.kinds.length]);

function orientationColour({ orientations: [x, y, z], brightness }, n) {
  const mixed = [0, 1, 2].map((k) => n[0] * n[0] * x[k] + n[1] * n[1] * y[k] + n[2] * n[2] * z[k]);
  const brightest = Math.max(...mixed) || 1;
  return mixed.map((part) => (brightness * part) / brightest);
}

// As in an inverse pole figure: by how near a crystal's direction is to each pole's family.
function directionColour(poles, n) {
  const angles = poles.map((family) => Math.acos(Math.min(Math.max(...family.map((pole) => Math.abs(dot(pole, n)))), 1)));
  return angles.map((angle) => 0.3 + 0.7 * ((0.02 + Math.min(...angles)) / (0.02 + angle)) ** 1.4);
}

// `colour` is plain, orientation, body, grain, facet, height, or the name of one of the frame's values.
function paintFrame({ look }, frame, points, triangles, colour) {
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
  const regions = frame.regions && decode(frame.regions, Uint16Array), faces = faceNormals(points, triangles);
  const table = regions && Object.hasOwn(frame.grainColours, colour) && decode(frame.grainColours[colour], Uint8Array);
  const grainPaint = table && ((grain) => [0, 1, 2].map((k) => table[3 * grain + k] / 255));
  const paintOf = {
    plain: () => look.plain,
    orientation: (t) => orientationColour(look, faces.normals.subarray(t, t + 3)),
    body: (t) => kindColour(look, bodies ? bodies[triangles[t]] : 0),
  };
  const paint = Object.hasOwn(paintOf, colour) ? paintOf[colour] : () => look.neutral;
  for (let t = 0; t < triangles.length; t += 3) {
    paints.set(table ? grainPaint(regions[(2 * t) / 3]) : t < 3 * frame.free ? paint(t) : look.cut, t);
  }
  const facets = (colour === "facet" ? frame.facets : []).map(({ row, shares }) => (
    { paint: kindColour(look, row), shares: decode(shares, Uint8Array) }
  ));
  const normals = cornerNormals(look, count, triangles, 3 * frame.free, regions, faces);
  return { paints, levels, facets, normals, regions, grainPaint, span: scale?.span };
}
