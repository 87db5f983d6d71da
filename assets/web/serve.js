// The browser's side of `astralview serve`: input goes out, and pictures come in. See web/visit.py.
/* global EncodedVideoChunk, VideoDecoder */
"use strict";

const KEY_FRAME = 0, LATER_FRAME = 1, JPEG = 2, HEADER_BYTES = 9, REPLACED = 4000;
const VIDEO = {
  codec: "avc1.42E034",
  optimizeForLatency: true,
  hardwareAcceleration: "prefer-software", // some cards hold frames back
  colorSpace: {matrix: "smpte170m", primaries: "bt709", transfer: "iec61966-2-1", fullRange: false},
};
const canvas = document.querySelector("canvas"), notice = document.querySelector("p");
const context = canvas.getContext("2d", {alpha: false});
let socket = null, hasVideo = false;

function send(message) {
  if (socket && socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

function sendSize() {
  const ratio = devicePixelRatio;
  send({type: "size", width: Math.round(innerWidth * ratio), height: Math.round(innerHeight * ratio), ratio});
}

function obey(message) {
  if (message.type === "copy" && navigator.clipboard) navigator.clipboard.writeText(message.text);
  if (message.type === "download") {
    const link = document.createElement("a");
    link.href = `download/${message.key}${location.search}`;
    link.download = "";
    link.click();
  }
}

// Returns what takes each picture's bytes. Pictures may finish decoding out of order, and the newest wins.
function receiver(connection) {
  const waiting = new Map();
  let newest = -1, decoder = null;

  function show(image, {form, number, width, height}) {
    if (number > newest) {
      newest = number;
      if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, {width, height});
      context.drawImage(image, 0, 0);
      canvas.dataset.form = ["video", "video", "jpeg", "png"][form];
      canvas.dispatchEvent(new Event("picture"));
    }
    image.close();
    if (connection === socket) send({type: "shown", number});
  }

  function startDecoder() {
    decoder = new VideoDecoder({
      output(frame) {
        show(frame, waiting.get(frame.timestamp));
        waiting.delete(frame.timestamp);
      },
      error() {
        hasVideo = false;
        connection.close();
      },
    });
    decoder.configure(VIDEO);
  }

  return async (bytes) => {
    const header = new DataView(bytes), data = new Uint8Array(bytes, HEADER_BYTES);
    const [form, number] = [header.getUint8(0), header.getUint32(1, true)];
    const facts = {form, number, width: header.getUint16(5, true), height: header.getUint16(7, true)};
    if (form === KEY_FRAME || form === LATER_FRAME) {
      if (!decoder) startDecoder();
      waiting.set(number, facts);
      decoder.decode(new EncodedVideoChunk({type: form === KEY_FRAME ? "key" : "delta", timestamp: number, data}));
    } else {
      show(await createImageBitmap(new Blob([data], {type: form === JPEG ? "image/jpeg" : "image/png"})), facts);
    }
  };
}

function connect(pause = 250) {
  const address = new URL(`live${location.search}`, location.href.replace(/^http/, "ws"));
  const connection = socket = new WebSocket(address), receive = receiver(connection);
  connection.binaryType = "arraybuffer";
  connection.onopen = () => {
    notice.textContent = "";
    pause = 250;
    sendSize();
    send({type: "hello", video: hasVideo});
  };
  connection.onmessage = ({data}) => typeof data === "string" ? obey(JSON.parse(data)) : receive(data);
  connection.onclose = ({code}) => {
    if (code === REPLACED) {
      notice.textContent = "This view is now open in another tab. Reload to bring it back.";
    } else {
      notice.textContent = "The connection was lost. Trying again…";
      setTimeout(connect, pause, Math.min(2 * pause, 4000));
    }
  };
}

function point(type, {clientX, clientY}, more = {}) {
  send({type, x: clientX / innerWidth, y: clientY / innerHeight, ...more});
}

// One finger is the left button. Two pan, as the middle one does, and pinch to zoom.
const fingers = new Map();
let grip = null;

function touch(event) {
  if (event.type === "pointerup" || event.type === "pointercancel") fingers.delete(event.pointerId);
  else fingers.set(event.pointerId, event);
  const [first, second = first] = fingers.values(), button = Math.min(fingers.size, 2) - 1;
  if (grip && grip.button !== button) {
    point("release", grip, {button: grip.button});
    grip = null;
  }
  if (!first) return;
  const gap = Math.hypot(first.clientX - second.clientX, first.clientY - second.clientY);
  const now = {clientX: (first.clientX + second.clientX) / 2, clientY: (first.clientY + second.clientY) / 2};
  point("move", now);
  if (!grip) point("press", now, {button});
  else if (gap && grip.gap) point("wheel", now, {notches: 5 * Math.log(gap / grip.gap)});
  grip = {...now, gap, button};
}

function pointer(event) {
  if (event.type === "pointerdown") canvas.setPointerCapture(event.pointerId);
  if (event.pointerType === "touch") touch(event);
  else if (event.type === "pointermove") point("move", event);
  else if ([0, 1, 2].includes(event.button)) {
    point(event.type === "pointerdown" ? "press" : "release", event, {button: event.button});
  }
}

function key(event) {
  const control = (event.ctrlKey || event.metaKey) && !event.altKey;
  if (["F5", "F11", "F12"].includes(event.key) || (control && "vl+-=0".includes(event.key))) return;
  event.preventDefault();
  const letter = /^Key(.)$/.exec(event.code);
  const name = (letter ? letter[1] : event.key.replace("Arrow", "")).toLowerCase();
  const text = [...event.key].length === 1 ? event.key : "";
  send({type: "key", name, text, control, down: event.type === "keydown", repeat: event.repeat, shift: event.shiftKey});
}

for (const type of ["pointerdown", "pointermove", "pointerup", "pointercancel"]) canvas.addEventListener(type, pointer);
canvas.addEventListener("pointerleave", (event) => point("leave", event));
canvas.addEventListener("contextmenu", (event) => event.preventDefault());
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  point("wheel", event, {notches: -event.deltaY / (event.deltaMode ? 3 : 100)});
}, {passive: false});
addEventListener("keydown", key);
addEventListener("keyup", key);
addEventListener("blur", () => send({type: "blur"}));
addEventListener("paste", (event) => send({type: "paste", text: event.clipboardData.getData("text").slice(0, 2000)}));
addEventListener("resize", sendSize);

(async () => {
  hasVideo = "VideoDecoder" in window && (await VideoDecoder.isConfigSupported(VIDEO)).supported;
  connect();
})();
