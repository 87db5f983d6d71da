// Draws the parts of a scene with WebGL2: solid ones with depth and shading, then summed starlight over them.
/* exported Drawing */
/* global SHADERS */

class Drawing {
  constructor(gl, scene) {
    Object.assign(this, {gl, scene, targets: null});
    const canSum = gl.getExtension("EXT_color_buffer_float") || gl.getExtension("EXT_color_buffer_half_float");
    this.lightFormat = !canSum ? gl.RGBA8 : gl.getExtension("EXT_float_blend") ? gl.RGBA32F : gl.RGBA16F;
    this.programs = Object.fromEntries(Object.entries(SHADERS).map(([name, texts]) => [name, this.link(texts)]));
    this.parts = scene.parts.map((part) => ({...part, ...this.upload(part)}));
  }

  link(texts) {
    const {gl} = this, program = gl.createProgram(), [pairs, reach] = this.scene.occlusion;
    const start = `#version 300 es
      precision highp float; precision highp int;
      const float PAIRS = float(${pairs}), OCCLUSION_REACH = float(${reach});`;
    [gl.VERTEX_SHADER, gl.FRAGMENT_SHADER].forEach((stage, at) => {
      const shader = gl.createShader(stage);
      gl.shaderSource(shader, start + texts[at]);
      gl.compileShader(shader);
      if (!gl.getShaderParameter(shader, gl.COMPILE_STATUS)) throw new Error(gl.getShaderInfoLog(shader));
      gl.attachShader(program, shader);
    });
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(gl.getProgramInfoLog(program));
    return program;
  }

  upload({form, arrays, count, image, isWire}) {
    const {gl} = this, vertices = gl.createVertexArray(), {corners, ...attributes} = arrays;
    gl.bindVertexArray(vertices);
    if (form === "lines") attributes.nextPoints = arrays.points.subarray(3);
    for (const [name, values] of Object.entries(attributes)) {
      const place = gl.getAttribLocation(this.programs[form], name), isBytes = values instanceof Uint32Array;
      gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
      gl.bufferData(gl.ARRAY_BUFFER, values, gl.STATIC_DRAW);
      gl.enableVertexAttribArray(place);
      const width = isBytes ? 4 : name === "nextPoints" ? 3 : values.length / count;
      gl.vertexAttribPointer(place, width, isBytes ? gl.UNSIGNED_BYTE : gl.FLOAT, isBytes, 0, 0);
      gl.vertexAttribDivisor(place, form === "lines" ? 1 : 0);
    }
    const edge = (_, at) => corners[3 * Math.floor(at / 6) + ((at % 6 + 1) >> 1) % 3];
    const indices = isWire ? new Uint32Array(2 * corners.length).map(edge) : corners;
    if (indices) {
      gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, gl.createBuffer());
      gl.bufferData(gl.ELEMENT_ARRAY_BUFFER, indices, gl.STATIC_DRAW);
    }
    const texture = image && gl.createTexture();
    if (texture) {
      gl.bindTexture(gl.TEXTURE_2D, texture);
      gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, image);
      gl.generateMipmap(gl.TEXTURE_2D);
    }
    return {vertices, texture, hasImage: Boolean(texture), indexCount: indices && indices.length};
  }

  resize(size) {
    const {gl} = this;
    if (this.targets && String(size) === String(this.size)) return;
    for (const texture of Object.values(this.targets || {})) gl.deleteTexture(texture);
    const formats = {colors: gl.RGBA8, closeness: gl.R32UI, light: this.lightFormat, depth: gl.DEPTH_COMPONENT32F};
    Object.assign(this, {size, targets: {}, framebuffer: this.framebuffer || gl.createFramebuffer()});
    for (const [name, format] of Object.entries(formats)) {
      gl.bindTexture(gl.TEXTURE_2D, this.targets[name] = gl.createTexture());
      gl.texStorage2D(gl.TEXTURE_2D, 1, format, ...size);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.NEAREST);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, gl.NEAREST);
    }
  }

  // Draws into these textures, which start empty.
  begin(colors, closeness = null) {
    const {gl} = this;
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.framebuffer);
    const slots = [gl.COLOR_ATTACHMENT0, gl.COLOR_ATTACHMENT1, gl.DEPTH_ATTACHMENT];
    [colors, closeness, this.targets.depth].forEach((texture, at) => {
      gl.framebufferTexture2D(gl.FRAMEBUFFER, slots[at], gl.TEXTURE_2D, texture, 0);
    });
    gl.drawBuffers(slots.slice(0, closeness ? 2 : 1));
    gl.clearBufferfv(gl.COLOR, 0, [0, 0, 0, 0]);
    if (closeness) gl.clearBufferuiv(gl.COLOR, 1, [0, 0, 0, 0]);
  }

  use(name, values, image = null) {
    const {gl} = this, program = this.programs[name];
    gl.useProgram(program);
    [this.targets.closeness, image].forEach((texture, at) => {
      gl.activeTexture(gl.TEXTURE1 - at);
      gl.bindTexture(gl.TEXTURE_2D, at || name === "shade" ? texture : null);
    });
    for (let at = 0; at < gl.getProgramParameter(program, gl.ACTIVE_UNIFORMS); at++) {
      const {name, type} = gl.getActiveUniform(program, at), place = gl.getUniformLocation(program, name);
      if (type === gl.FLOAT) gl.uniform1f(place, Number(values[name] || 0));
      else if (type === gl.FLOAT_MAT3) gl.uniformMatrix3fv(place, true, values[name].flat());
      else if (name in values && name !== "image") gl[`uniform${values[name].length}fv`](place, values[name]);
      else gl.uniform1i(place, Number(name === "closenesses"));
    }
  }

  drawPart(part, view) {
    const {gl} = this;
    this.use(part.form, {...part, ...view, isLit: part.isLit && view.isLit}, part.texture || null);
    gl.bindVertexArray(part.vertices);
    if (part.isOnTop) gl.clearBufferfv(gl.DEPTH, 0, [1]);
    const shape = part.isWire ? gl.LINES : gl.TRIANGLES;
    if (part.form === "lines") gl.drawArraysInstanced(gl.TRIANGLE_STRIP, 0, 4, part.count - 1);
    else if (part.indexCount) gl.drawElements(shape, part.indexCount, gl.UNSIGNED_INT, 0);
    else gl.drawArrays(gl.POINTS, 0, part.count);
  }

  present(name, values, image) {
    const {gl} = this;
    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
    gl.bindVertexArray(null);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    this.use(name, values, image);
    gl.drawArrays(gl.TRIANGLES, 0, 3);
  }

  drawSolid(parts, view) {
    const {gl, targets} = this;
    gl.depthMask(true);
    this.begin(targets.colors, targets.closeness);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    for (const part of parts) {
      // Depth goes first, so that only the nearest of a faint part's pixels shows.
      gl.colorMask(false, false, false, false);
      if (part.opacity < 1) this.drawPart(part, view);
      gl.colorMask(true, true, true, true);
      this.drawPart({...part, isOnTop: part.isOnTop && part.opacity === 1}, view);
    }
    this.present("shade", view, targets.colors);
  }

  draw(view) {
    const {gl} = this;
    this.resize(view.size);
    gl.viewport(0, 0, ...view.size);
    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
    gl.clearBufferfv(gl.COLOR, 0, [...this.scene.background, 1]);
    gl.enable(gl.BLEND);
    gl.enable(gl.DEPTH_TEST);
    gl.depthFunc(gl.LEQUAL);
    gl.depthMask(true);
    this.begin(this.targets.light);
    gl.clearBufferfv(gl.DEPTH, 0, [1]);
    const solid = this.parts.filter(({form}) => form !== "light");
    if (solid.length) this.drawSolid(solid.sort((a, b) => a.isOnTop - b.isOnTop || b.opacity - a.opacity), view);
    for (const part of this.parts.filter(({form}) => form === "light")) {
      gl.depthMask(false);
      this.begin(this.targets.light);
      gl.blendFunc(gl.ONE, gl.ONE);
      this.drawPart(part, view);
      this.present("tone", {...part, isLight: this.scene.isLight}, this.targets.light);
    }
  }
}
