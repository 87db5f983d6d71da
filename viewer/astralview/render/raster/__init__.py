"""Drawing triangles and other solid shapes, with OpenGL or in software."""
