"""One folder for each kind of layer. docs/architecture.md says how to add one."""
