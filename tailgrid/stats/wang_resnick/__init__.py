"""The paper's method: as printed (`group`), and with automatic settings (`auto`)."""
