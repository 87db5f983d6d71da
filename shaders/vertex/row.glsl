// The row of this vertex, for shaders that rasterise blocks. An instance is a DRAW record.
layout(location = 0) in uvec4 first_words;
layout(location = 1) in uvec4 second_words;
layout(location = 2) in uvec4 third_words;
uniform usamplerBuffer points;  // x, y, z as float bits, then the z-index
uniform usamplerBuffer colors;
uniform vec3 row_u, row_v, row_w;
uniform uint width, height, margin, page_blocks;

// Returns whether it passes the cull and is on the canvas. Until `put` is called, the vertex is off the target.
bool fetch(out Draw draw, out uvec4 point, out uint color, out vec3 at) {
    draw = Draw(first_words.x, first_words.y, first_words.z, first_words.w, second_words.x, second_words.y,
                second_words.z, bits_float(second_words.w), bits_float(third_words.x), bits_float(third_words.y),
                bits_float(third_words.z), 0u);
    gl_Position = vec4(3.0, 3.0, 3.0, 1.0);
    gl_PointSize = 1.0;
    uint row = uint(gl_VertexID);
    int slot = int(first_slot(draw, page_blocks) + row);
    point = texelFetch(points, slot);
    color = texelFetch(colors, slot).x;
    at = project(point, draw, row_u, row_v, row_w, margin);
    bool is_chosen = row >= draw.first && row < draw.stop && point.w >= draw.zindex_low && point.w <= draw.zindex_high;
    return is_chosen && on_canvas(at, width + 2u * margin, height + 2u * margin);
}

// A square of pixels, on a target of this size.
void put(vec2 middle, int side, vec2 size) {
    gl_Position = vec4(middle / size * 2.0 - 1.0, 0.0, 1.0);
    gl_PointSize = float(side);
}

vec2 canvas_size() { return vec2(width + 2u * margin, height + 2u * margin); }
