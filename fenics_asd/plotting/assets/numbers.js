// Numbers, lengths and times as text.

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cssColour = (colour) => `rgb(${colour.map((part) => Math.round(255 * part))})`;

function formatNumber(value, digits = 4) {
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  const text = size && (size < 1e-3 || size >= 1e5) ? rounded.toExponential() : String(rounded);
  return text.replace("e+", "e").replaceAll("-", "−");
}

// A ladder lists units from the smallest up, each as [size, name].
const suitedUnit = (value, ladder) => ladder.findLast(([size], i) => {
  const count = Math.abs(value) / size;
  return !i || Math.abs(count - 1) < 5e-4 || count >= (size < 100 * ladder[i - 1][0] ? 2 : 1);
});

function withUnit(value, ladder, digits = 4) {
  const [size, name] = suitedUnit(value, ladder);
  return value ? `${formatNumber(value / size, digits)} ${name}`.trim() : "0";
}

// The largest of 1, 2 and 5 times a power of ten that does not exceed the value.
function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((factor) => factor * power <= value) ?? 1);
}

function decode(text, Type) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return new Type(bytes.buffer);
}
