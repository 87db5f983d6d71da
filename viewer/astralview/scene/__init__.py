"""Plain state: what to show and from where. Nothing here touches OpenGL."""
