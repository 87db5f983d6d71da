// Unpacks what web/packing.py wrote into the page.
/* exported cellText, unpackPart */
/* global DecompressionStream */
"use strict";

const ARRAYS = {
  i1: Int8Array, u1: Uint8Array, i2: Int16Array, u2: Uint16Array, i4: Int32Array, u4: Uint32Array,
  f4: Float32Array, f8: Float64Array,
};

function blobOf(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Blob([bytes]);
}

async function unpackArray({type, packed}) {
  const stream = blobOf(packed).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer()), bytes = new Uint8Array(planes.length);
  const size = ARRAYS[type].BYTES_PER_ELEMENT, count = planes.length / size;
  for (let plane = 0; plane < size; plane++) {
    for (let at = 0; at < count; at++) bytes[at * size + plane] = planes[plane * count + at];
  }
  return new ARRAYS[type](bytes.buffer);
}

async function unpackPart(part) {
  for (const [name, array] of Object.entries(part.arrays)) part.arrays[name] = await unpackArray(array);
  for (const column of part.columns) column.values = await unpackArray(column.values);
  const image = part.image && await createImageBitmap(blobOf(part.image), {premultiplyAlpha: "none"});
  Object.assign(part, {image});
}

function cellText({values, labels, scale, offset, isTime, unit}, row) {
  if (labels) return labels[values[row]] || "no value";
  const value = values[row] * scale + offset;
  if (Number.isNaN(value)) return "no value";
  if (isTime) return new Date(1000 * value).toISOString().replace("T", " ").replace(/( 00:00:00)?\.000Z|Z/, "");
  const digits = values instanceof Float32Array ? 7 : Number.isInteger(value) ? 16 : 12;
  return `${Number(value.toPrecision(digits))} ${unit}`.trim();
}
