// The page of `astralview export -o OUT.html`: its camera, labels and controls. Text from the data is only ever text.
/* global Drawing, cellText, unpackPart */

const scene = JSON.parse(document.getElementById("scene").textContent);
const $ = (selector) => document.querySelector(selector);
const canvas = $("#view"), held = new Set(), fingers = new Map();
const FLIGHT = {KeyD: [0, 1], KeyA: [0, -1], KeyE: [1, 1], KeyQ: [1, -1], KeyW: [2, 1], KeyS: [2, -1]};
let camera = scene.camera, drawing = null, motion = null, isAsked = false, drawnAt = 0;

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const plus = (a, b, times = 1) => a.map((value, at) => value + b[at] * times);
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const unit = (a) => a.map((value) => value / (Math.hypot(...a) || 1));
const mix = (a, b, share) => plus(a, plus(b, a, -1), share);

function turned(vector, axis, angle) {
  const along = axis.map((value) => value * dot(axis, vector));
  return plus(plus(along, plus(vector, along, -1), Math.cos(angle)), cross(axis, vector), Math.sin(angle));
}

function between(a, b, share) {
  const forward = unit(mix(a.axes[2], b.axes[2], share));
  const right = unit(cross(forward, mix(a.axes[1], b.axes[1], share)));
  return {
    target: mix(a.target, b.target, share),
    distance: a.distance * (b.distance / a.distance) ** share,
    fov: a.fov + (b.fov - a.fov) * share,
    axes: [right, cross(right, forward), forward],
  };
}

// As CameraView in scene/view.py, for an image of this size. One narrower than 16:9 still shows the whole width.
function viewOf(size) {
  const {target, distance, axes: [right, up, forward]} = camera, height = Math.min(size[1], size[0] * 9 / 16);
  const focal = height / 2 / Math.tan(camera.fov * Math.PI / 360);
  const row = (axis, times) => axis.map((value, at) => value * times * scene.squash[at] / distance);
  return {
    size, target, focal, scale: Math.max(height / 720, 0.85), reach: 1 / distance, isLit: !scene.isPlain,
    matrix: [row(right, focal), row(up, focal), row(forward, 1)],
    eye: plus(target, forward, -distance),
    lamp: unit(plus(plus(right.map((value) => -0.42 * value), up, 0.52), forward, -0.74)),
  };
}

function onScreen({matrix, target, size}, point) {
  const [u, v, depth] = matrix.map((row) => dot(row, plus(point, target, -1)));
  return depth > -1 ? [size[0] / 2 + u / (depth + 1), size[1] / 2 - v / (depth + 1)] : [NaN, NaN];
}

function add(parent, tag, text = "", style = {}) {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  Object.assign(element.style, style);
  return element;
}

// Each axis is labelled along whichever edge of the box lies farthest out, downwards or to the left.
function drawAxes() {
  const pen = Object.assign($("#axes"), {width: canvas.width, height: canvas.height}).getContext("2d");
  const view = viewOf([innerWidth, innerHeight]), {box, lines} = scene.axes;
  const middle = onScreen(view, mix(...box, 0.5)), ink = getComputedStyle($("header div")).color;
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, {font: "13px system-ui", fillStyle: ink, strokeStyle: ink, textBaseline: "middle"});
  Object.assign(pen, {textAlign: "center", lineWidth: 0.6});
  lines.forEach(({title, ticks}, axis) => {
    const edges = [0, 1, 2, 3].map((corner) => {
      const at = (value) => onScreen(view, [0, 1, 2].map((each) =>
        each === axis ? value : box[corner >> ((each + 2 - axis) % 3) & 1][each]));
      const [start, stop] = box.map((end) => at(end[axis])), span = Math.hypot(stop[0] - start[0], stop[1] - start[1]);
      const across = [(start[1] - stop[1]) / span, (stop[0] - start[0]) / span];
      const out = across.map((value) => value * Math.sign(across[1] - 0.15 * across[0]));
      return {at, start, stop, span, out, gap: out[0] * (start[0] - middle[0]) + out[1] * (start[1] - middle[1])};
    });
    const {at, start, stop, span, out} = edges.reduce((best, edge) => edge.gap > best.gap ? edge : best);
    if (!(span > 70)) return;
    pen.stroke(new Path2D(`M${start}L${stop}`));
    const write = (text, place, gap) => {
      pen.fillText(text, ...plus(place, out, gap + Math.abs(out[0]) * pen.measureText(text).width / 2));
    };
    ticks.forEach(([value, label], place) => (span > 240 || place % 2 === 0) && write(label, at(value), 12));
    write(title, mix(start, stop, 0.5), 36 + 30 * Math.abs(out[0]));
  });
}

function draw(now) {
  const seconds = Math.min((now - drawnAt) / 1000, 0.1);
  [isAsked, drawnAt] = [false, now];
  for (const [axis, way] of [...held].map((code) => FLIGHT[code])) {
    const along = camera.axes[scene.isFlat ? Math.min(axis, 1) : axis];
    camera = {...camera, target: plus(camera.target, along, way * seconds * camera.distance * camera.fov / 80)};
  }
  if (motion && !motion(now)) motion = null;
  if (!motion) $("#words").replaceChildren();
  const [width, height] = [innerWidth, innerHeight].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, {width, height});
  drawing.draw(viewOf([width, height]));
  if (scene.axes) drawAxes();
  document.body.dataset.state = motion || held.size ? "moving" : "still";
  if (motion || held.size) redraw();
}

function redraw() {
  if (drawing && !isAsked) requestAnimationFrame(draw);
  isAsked = Boolean(drawing);
}

// Calls `step` with the share done, in each frame for this long.
function animate(seconds, step) {
  const start = performance.now();
  motion = (now) => {
    const share = Math.min(Math.max((now - start) / 1000 / seconds, 0), 1);
    step(Number.isNaN(share) ? 1 : share);
    return share < 1;
  };
  redraw();
}

function glideTo(goal) {
  const start = camera;
  animate(0.8, (share) => camera = between(start, goal, share * share * (3 - 2 * share)));
}

function playTour() {
  const {seconds, moments} = scene.tour;
  animate(seconds, (share) => {
    const place = share * (moments.length - 1), first = Math.min(Math.floor(place), moments.length - 2);
    camera = between(moments[first], moments[first + 1], place - first);
    $("#words").replaceChildren();
    for (const [kind, text, opacity] of moments[first].words) add($("#words"), "div", text, {opacity}).className = kind;
  });
}

function steer(changes) {
  [camera, motion, $("#row").textContent] = [{...camera, ...changes}, null, ""];
  redraw();
}

function pan(across, down) {
  const perPixel = camera.distance / viewOf([innerWidth, innerHeight]).focal, [right, up] = camera.axes;
  steer({target: plus(plus(camera.target, right, -across * perPixel), up, down * perPixel)});
}

function orbit(across, down) {
  const perPixel = 3.5 / innerHeight;
  const tilted = camera.axes.map((each) => turned(each, camera.axes[0], -down * perPixel));
  const axes = dot(tilted[1], scene.up) < Math.min(0, dot(camera.axes[1], scene.up)) ? camera.axes : tilted;
  steer({axes: axes.map((each) => turned(each, scene.up, -across * perPixel))});
}

// What is under the cursor stays there.
function zoom(factor, {clientX, clientY}) {
  const [across, down] = [clientX - innerWidth / 2, clientY - innerHeight / 2];
  pan(across * (factor - 1), down * (factor - 1));
  steer({distance: Math.min(Math.max(camera.distance * factor, 1e-5), 1e3)});
}

function describe({clientX, clientY}) {
  const {matrix: [across, up, ahead], target} = viewOf([innerWidth, innerHeight]);
  const [u, v] = [clientX - innerWidth / 2, innerHeight / 2 - clientY], point = [0, 0, 0];
  let best = {rank: Infinity};
  for (const {arrays: {points}, columns, count} of scene.parts.filter((part) => part.columns.length)) {
    for (let row = 0; row < count; row++) {
      for (let axis = 0; axis < 3; axis++) point[axis] = points[3 * row + axis] - target[axis];
      const depth = dot(ahead, point) + 1;
      const square = (dot(across, point) / depth - u) ** 2 + (dot(up, point) / depth - v) ** 2;
      const rank = depth * (1 + square / 2000);
      if (depth > 0 && square < 64 && rank < best.rank) best = {rank, row, columns};
    }
  }
  $("#row").textContent = (best.columns || []).map((each) => `${each.name}  ${cellText(each, best.row)}`).join("\n");
  const left = Math.min(clientX + 18, innerWidth - $("#row").offsetWidth);
  const top = Math.min(clientY + 18, innerHeight - $("#row").offsetHeight);
  Object.assign($("#row").style, {left: `${left}px`, top: `${top}px`});
}

function drag(event) {
  const before = fingers.get(event.pointerId), other = [...fingers.values()].find((each) => each !== before);
  const [across, down] = [event.clientX - before.clientX, event.clientY - before.clientY];
  const gapTo = (finger) => Math.hypot(finger.clientX - other.clientX, finger.clientY - other.clientY) + 1;
  fingers.set(event.pointerId, event);
  if (other) {
    pan(across / 2, down / 2);
    zoom(gapTo(before) / gapTo(event), other);
  } else {
    (scene.isFlat || event.shiftKey || event.buttons > 1 ? pan : orbit)(across, down);
  }
}

function listen() {
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    fingers.set(event.pointerId, event);
    describe(event);
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => fingers.delete(event.pointerId);
  canvas.onpointermove = (event) => fingers.has(event.pointerId) ? drag(event) : motion || describe(event);
  canvas.oncontextmenu = () => false;
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoom(1.2 ** (event.deltaY / (event.deltaMode ? 3 : 100)), event);
  }, {passive: false});
  addEventListener("keydown", ({code, ctrlKey, metaKey}) => {
    if (code in FLIGHT && !ctrlKey && !metaKey) steer(held.add(code) && {});
    if (code === "Home") glideTo(scene.camera);
  });
  addEventListener("keyup", ({code}) => held.delete(code));
  addEventListener("blur", () => held.clear());
  addEventListener("resize", redraw);
}

function writeLabels() {
  document.body.classList.toggle("light", scene.isLight);
  document.body.classList.toggle("plain", scene.isPlain);
  $("h1").textContent = scene.title;
  for (const note of scene.notes) add($("header"), "div", note);
  for (const {title, marks, ramp, entries} of scene.legends) {
    const card = add($("aside"), "section", title);
    if (marks.length) {
      const bar = add(card, "div", "", {background: `linear-gradient(0deg, ${ramp})`});
      bar.className = "ramp";
      for (const [share, label] of marks) add(bar, "div", label, {bottom: `${100 * share}%`});
    }
    for (const [label, background] of entries) {
      const line = add(card, "div");
      add(line, "span", "", {background}).className = "dot";
      line.append(label);
    }
  }
  for (const [name, goal] of [["Home", scene.camera], ...scene.viewpoints]) {
    add($("nav"), "button", name).onclick = () => glideTo(goal);
  }
  if (scene.tour) add($("nav"), "button", "Play the tour").onclick = playTour;
  add($("nav"), "span", "Drag to turn  ·  Shift-drag to move  ·  wheel to zoom  ·  W A S D to fly");
}

(async () => {
  writeLabels();
  const gl = canvas.getContext("webgl2", {alpha: false, depth: false, antialias: false, preserveDrawingBuffer: true});
  if (!gl) {
    add($("header"), "div", "This browser has no WebGL2, which the view needs.");
    return;
  }
  await Promise.all(scene.parts.map(unpackPart));
  const start = () => {
    drawing = new Drawing(gl, scene);
    redraw();
  };
  canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
  canvas.addEventListener("webglcontextrestored", start);
  listen();
  start();
})();
