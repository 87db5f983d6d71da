// The page's shaders. They follow those in shaders/, in the simpler forms that WebGL2 allows.
/* exported SHADERS */

// `project` gives pixels from the middle times depth, and depth, which is 1 at the target.
const VERTEX = `
  uniform mat3 matrix; uniform vec3 target; uniform vec2 size; uniform float focal, scale, reach;
  in vec3 points; in vec4 colors; out vec4 tint; out float depth;
  vec3 project(vec3 point) { return matrix * (point - target) + vec3(0, 0, 1); }
  void place(vec3 at) { depth = at.z; gl_Position = vec4(2.0 * at.xy / size, at.z - 2e-4, at.z); }`;

// Beside its colour, a solid pixel keeps its closeness and how strongly it is shaded.
const SOLID = `
  in vec4 tint; in float depth; uniform float opacity, relief;
  layout(location = 0) out vec4 color; layout(location = 1) out uint closeness;
  void put(vec3 paint, float setback) {
    color = vec4(paint * opacity, opacity);
    closeness = floatBitsToUint(1.0 / depth) & ~3u | (relief > 0.5 ? 2u : relief > 0.0 ? 1u : 0u);
    gl_FragDepth = (log2(depth * (1.0 + setback)) + 14.0) / 44.0;
  }`;

const SCREEN = "void main() { gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0, 1); }";

const SHADERS = {
  discs: [`${VERTEX}
    in float lengths; uniform float radius; out vec3 disc;
    void main() {
      vec3 at = project(points);
      place(at);
      tint = colors;
      float own = max(lengths * reach * focal / at.z, radius * scale * (1.0 - colors.a * 255.0 / 256.0));
      disc = vec3(floor(at.xy / at.z + size / 2.0) + 0.5, min(own, max(26.0, radius) * scale) + 0.35);
      gl_Position.xy = (2.0 * disc.xy / size - 1.0) * at.z;
      gl_PointSize = 2.0 * floor(disc.z) + 1.0;
    }`, `${SOLID}
    in vec3 disc; uniform float focal;
    void main() {
      float gap = distance(gl_FragCoord.xy, disc.xy);
      if (gap > disc.z) discard;
      put(tint.rgb, relief > 0.0 ? 1.5 * gap / focal : 0.0);
    }`],

  lines: [`${VERTEX}
    in vec3 nextPoints; uniform float radius; flat out vec4 ends;
    void main() {
      vec3 a = project(points), b = project(nextPoints);
      if (colors.a == 0.0 || max(a.z, b.z) < 2e-4) { gl_Position = vec4(0, 0, 2, 1); return; }
      if (a.z < 2e-4) a = mix(a, b, (2e-4 - a.z) / (b.z - a.z));
      if (b.z < 2e-4) b = mix(b, a, (2e-4 - b.z) / (a.z - b.z));
      ends = vec4(a.xy / a.z, b.xy / b.z);
      vec2 way = normalize(ends.zw - ends.xy + 1e-6) * (radius * scale + 1.0);
      vec3 at = gl_VertexID < 2 ? a : b;
      at.xy += (way * (gl_VertexID < 2 ? -1.0 : 1.0) + vec2(-way.y, way.x) * float(gl_VertexID % 2 * 2 - 1)) * at.z;
      place(at);
      tint = colors;
    }`, `${SOLID}
    flat in vec4 ends; uniform float radius, scale, focal; uniform vec2 size;
    void main() {
      vec2 from = gl_FragCoord.xy - size / 2.0 - ends.xy, way = ends.zw - ends.xy;
      float gap = length(from - way * clamp(dot(from, way) / (dot(way, way) + 1e-9), 0.0, 1.0));
      float cover = min(max(radius * scale, 0.5) + 0.5 - gap, 1.0);
      if (cover < 0.1) discard;
      put(tint.rgb, (0.3 * (1.0 - cover) - 2.0) / focal);
      color *= cover;
    }`],

  triangles: [`${VERTEX}
    in vec4 normals; in vec2 spots; uniform vec3 eye; out vec3 normal, toViewer; out vec2 spot;
    void main() {
      place(project(points));
      tint = colors;
      normal = normals.a > 0.5 ? vec3(0) : normals.xyz * 2.0 - 1.0;
      toViewer = eye - points;
      spot = vec2(spots.x, 1.0 - spots.y);
    }`, `${SOLID}
    in vec3 normal, toViewer; in vec2 spot; uniform vec3 lamp; uniform float isLit, hasImage; uniform sampler2D image;
    void main() {
      vec4 paint = hasImage > 0.0 ? texture(image, spot) : vec4(tint.rgb, 1);
      vec3 level = cross(dFdx(toViewer), dFdy(toViewer));
      if (paint.a < 0.5) discard;
      vec3 back = normalize(toViewer), facing = normalize(normal == vec3(0) ? level : normal);
      float headOn = dot(facing, back);
      facing *= headOn < -0.15 ? -1.0 : 1.0;
      float light = 0.2 + 0.62 * max(dot(facing, lamp), 0.0) + 0.22 * abs(headOn);
      float gloss = 0.1 * pow(max(dot(facing, normalize(lamp + back)), 0.0), 32.0);
      put(mix(paint.rgb, paint.rgb * mix(light, 0.3 + 0.85 * light, hasImage) + gloss, isLit), 0.0);
    }`],

  light: [`${VERTEX}
    in float ages; uniform float exposure, spread, wideFlux; out vec4 star;
    void main() {
      vec3 at = project(points);
      place(at);
      float flux = exp2((colors.a * 255.0 - 128.0) / 8.0) * exposure * scale * scale;
      float age = min(ages * reach * reach / (at.z * at.z), 1000.0);
      flux *= ages > 0.0 ? clamp(2.0 * age - 2.0, 0.0, 1.0) * pow(age, 0.75) : clamp(1.0 / (at.z * at.z), 0.2, 40.0);
      float radius = min(1.3 * spread * max(scale, 1.0) + 1.2 * sqrt(flux / wideFlux), 24.0 * scale);
      star = vec4(at.xy / at.z + size / 2.0, flux, flux > wideFlux ? radius : 0.0);
      tint = colors * colors;
      gl_PointSize = flux > wideFlux ? 2.0 * radius + 1.0 : flux > 4.0 ? 3.0 : 2.0;
    }`, `
    in vec4 tint, star; in float depth; uniform float gain, spread, scale, halo, white, isSmooth; out vec4 color;
    float spline(float gap) { return gap < 0.5 ? 0.75 - gap * gap : 0.5 * pow(max(1.5 - gap, 0.0), 2.0); }
    void main() {
      vec2 gap = abs(gl_FragCoord.xy - star.xy);
      float square = dot(gap, gap), width = pow(spread * max(scale, 1.0), 2.0), core = 1.0 / (width + 2.0 * square);
      float share = star.z > 4.0 ? spline(gap.x) * spline(gap.y) : max(1.0 - gap.x, 0.0) * max(1.0 - gap.y, 0.0);
      if (star.z <= 4.0 && isSmooth == 0.0) share = float(max(gap.x, gap.y) <= 0.5);
      if (star.w > 0.0) share = core * (0.8 * width * core + halo) * pow(max(1.0 - square / star.w / star.w, 0.0), 2.0);
      color = vec4(tint.rgb * star.z * gain * share / white, 0);
      gl_FragDepth = (log2(depth) + 14.0) / 44.0;
    }`],

  tone: [SCREEN, `
    uniform sampler2D image; uniform float knee, white, opacity, isLight; out vec4 color;
    void main() {
      vec3 sums = texelFetch(image, ivec2(gl_FragCoord.xy), 0).rgb * white;
      float peak = max(max(sums.r, sums.g), max(sums.b, 1e-12));
      float level = log2(1.0 + peak / knee) / log2(1.0 + white / knee), burn = 0.85 * smoothstep(0.7, 1.3, level);
      vec3 hue = mix(sqrt(sums / peak), vec3(1), burn);
      color = vec4(mix(hue, 0.45 * hue * (1.0 - burn), isLight), 1) * min(level, 1.0) * opacity;
    }`],

  // Eye-dome light and ambient occlusion, as in kernels/nearest_shade.kernel.
  shade: [SCREEN, `
    uniform sampler2D image; uniform highp usampler2D closenesses; uniform float focal, scale, isLit;
    uniform vec2 size; out vec4 color;
    uint bits(vec2 step) {
      return texelFetch(closenesses, ivec2(clamp(gl_FragCoord.xy + step, vec2(0), size - 1.0)), 0).r;
    }
    float near(vec2 step) { return uintBitsToFloat(bits(step)); }
    void main() {
      color = texelFetch(image, ivec2(gl_FragCoord.xy), 0);
      uint relief = bits(vec2(0)) & 3u;
      if (relief == 0u || isLit == 0.0) return;
      float depth = 1.0 / near(vec2(0)), reach = max(1.0, round(scale)), hidden = 0.0;
      float steepness = (relief == 2u ? 0.05 : 0.003) * focal / reach;
      for (int at = 0; at < 9; at++) {
        hidden += clamp((near(vec2(at % 3 - 1, at / 3 - 1) * reach) * depth - 1.0) * steepness, 0.0, 1.0);
      }
      for (float at = 0.0; at < PAIRS && relief == 2u; at++) {
        float span = scale * OCCLUSION_REACH * pow(10.0, at / (PAIRS - 1.0) - 1.0);
        vec2 step = round(span * vec2(cos(1.9416 * at), sin(1.9416 * at)));
        float slope = ((near(step) + near(-step)) * depth - 2.0) * focal / (2.0 * span);
        hidden += 1.5 / PAIRS * max(min(min(slope, 1.0), 1.3 - 0.06 * slope), 0.0);
      }
      color.rgb *= 0.2 + 0.8 / (1.0 + hidden);
    }`],
};
