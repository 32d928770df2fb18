"""The paper's method: as printed (`printed`), and with automatic settings (`auto`)."""
